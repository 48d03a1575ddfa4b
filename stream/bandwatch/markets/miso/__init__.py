"""MISO's tariff as filed in December 2011: sections 40.3.3, 40.3.4 and 69.3.9, and Attachment TT."""
