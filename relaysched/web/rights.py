"""Tells a caller what it may send."""

from relaysched.events.models import Request, Series
from relaysched.events.parsing import MODEL_OF_TYPE
from relaysched.web.answers import Rights
from relaysched.web.callers import Caller
from relaysched.web.customers.limits import TASK_FIELDS, event_types


def rights_of(caller: Caller) -> Rights:
    events, fields, spacecraft, max_priority = [], [], None, None
    if caller.role == "operator":
        events, fields = list(MODEL_OF_TYPE), list(Request.model_fields | Series.model_fields)
    elif caller.customer and (user := caller.user):
        events, fields = event_types(user), list(TASK_FIELDS)
        spacecraft, max_priority = list(user.spacecraft), user.max_priority
    return Rights(
        name=caller.name,
        role=caller.role,
        events=events,
        fields=fields,
        spacecraft=spacecraft,
        max_priority=max_priority,
        emergencies="emergency" in events,
    )
