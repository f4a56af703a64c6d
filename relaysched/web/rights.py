"""What each role may send."""

from relaysched.events.models import Request, Series
from relaysched.events.parsing import MODEL_OF_TYPE
from relaysched.web.answers import Rights
from relaysched.web.callers import Caller


def rights_of(caller: Caller) -> Rights:
    acts = caller.role == "operator"
    return Rights(
        name=caller.name,
        role=caller.role,
        events=list(MODEL_OF_TYPE) if acts else [],
        fields=list(Request.model_fields | Series.model_fields) if acts else [],
        spacecraft=None,
        max_priority=None,
        emergencies=acts,
    )
