from tests.support.stores import _shared_postgres_url, database_url, postgres, store  # noqa: F401
