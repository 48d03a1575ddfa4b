"""The wire contract: input and output records, and the topics they travel on."""
