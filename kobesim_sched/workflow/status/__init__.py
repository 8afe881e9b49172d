"""Where the survey stands, what needs a person, and the page that shows both."""
