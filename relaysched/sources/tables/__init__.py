"""Tables: a header that names fields, and an event or a booked piece in each row."""
