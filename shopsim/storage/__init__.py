"""What shopsim keeps on disk: result folders, the study store, and the migration of stored data."""
