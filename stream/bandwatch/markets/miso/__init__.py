"""MISO's tariff as filed in December 2011: sections 39.3.2, 40.3.3, 40.3.4 and 69.3.9, Schedule 30 and Attachment TT.

`market` puts the rules together. `pack` has their constants, `days` the calendar, and `carried` what outlives the
correction window.

- Output (TT 3.i): `output` chooses the method. `ten_in_ten`, `adjustments` and `calculated_baseline` give the
  Calculated Baseline, and `generation` the Metered Generation Baseline. `events` says what an event is.
- The band (40.3.4.a to d): `band` has the formulas, `measure` their inputs and `assess` the verdicts. `exemptions` says
  when it does not apply, and `common_bus` sums a group. `band_alerts` raises `deviation_warning` and
  `deviation_charge`.
- Charges: `charges` (40.3.4.b), `hourly_drr` (40.3.4.g), and `emergency` for LMRs (69.3.9). `market` has the
  distribution (40.3.4.f) and the deadlines of `meter_data_due` (TT 4).
- Credits (39.3.2, 40.3.3, Schedule 30): `energy`, `reserve_credits`, `make_whole` and `edr`. The last two are spread
  over several hours, by `periods`, and take their costs from `offers`.
- Reserve (40.3.4.e, h): `reserve_calls` finds the calls, `reserve_readings` reads the meter, `reserve_response` finds
  the shortfall and `reserve_cap` the cap. `reserve` gives the verdict and the charge, and raises `reserve_at_risk`,
  `reserve_failure` and `reserve_no_data`.
"""
