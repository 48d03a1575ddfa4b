"""What a settlement analyst does with the ledger. The `statement` command and the console's API both call this.

A `question` names some days and filters, and is answered with a `report`: a `statement`, with what its totals `lack`;
its `event_hours`; the `adjustments` to one of the closed `periods`; `site_shares`; or a `comparison` with the market
operator's amounts, through their `charge_codes`. `resettlement` enters corrected results, and `reviews` follows the
time limits for disputing a settlement.

Closings, code maps, resettlements and reviews are revisions like any other, so they are in the change feed.
"""
