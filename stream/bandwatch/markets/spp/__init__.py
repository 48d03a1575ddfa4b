"""SPP's demand response: Attachment AE of its tariff, as filed on 22 January 2014."""
