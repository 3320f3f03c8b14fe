"""Reading, checking, replaying and erasing the audit trail that `cds_service.store` writes."""
