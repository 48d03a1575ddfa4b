"""The members of the common bus groups in a block."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bandwatch.tariff.facts import Block, Floats, ResourceFacts
from bandwatch.tariff.findings import Finding, RowFinding


class MemberHours(NamedTuple):
    resource_id: str
    #: Those of the group's hours in which it is a member.
    block: Block
    #: For each of those, the group's row.
    group_rows: list[int]

    def explained(self, explanations: Iterable[RowFinding]) -> Iterator[RowFinding]:
        """Its baseline explanations, as results of the group."""
        for row, finding in explanations:
            id_parts, fields = (*finding.id_parts, self.resource_id), finding.fields | {"member": self.resource_id}
            yield self.group_rows[row], finding._replace(id_parts=id_parts, fields=fields)

    def charged(self, charges: Iterable[RowFinding]) -> Iterator[RowFinding]:
        """Its own charges, which are filed with the group's results but stay under its id."""
        for row, finding in charges:
            yield self.group_rows[row], of_member(finding, self.resource_id)


def of_member(charge: Finding, resource_id: str) -> Finding:
    """A member's own charge, as it is filed with its group's results."""
    return charge._replace(
        id_parts=(*charge.id_parts, resource_id), fields=charge.fields | {"resource_id": resource_id}
    )


def member_hours(block: Block) -> Iterator[MemberHours]:
    groups: dict[ResourceFacts, dict[int, int]] = defaultdict(dict)
    for row, resource in enumerate(block.resources):
        if resource.members:
            groups[resource][block.hour_s(row)] = row
    for group, rows in groups.items():
        for member in group.members:
            own = Block.of(member, list(rows))
            yield MemberHours(member.resource_id, own, [rows[hour_s] for hour_s in own.hours.start_s.tolist()])


def sum_of_given(values: Floats) -> Floats:
    """Over the first axis. It is missing only where every value is."""
    return np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))
