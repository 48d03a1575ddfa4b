"""PJM's Demand Resources: Attachment DD-1 of its tariff."""
