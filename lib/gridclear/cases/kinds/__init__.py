"""A case class and a reader for each subject."""
