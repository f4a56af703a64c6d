"""Tells a user the secret address of its calendar. The guard answers requests for that address."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from relaysched.config.http import TOKEN_HOLDER
from relaysched.web.callers import FOR_CUSTOMERS, PLAN_AS_CALENDAR, Asking, calendar_path
from relaysched.web.desk import Desk


class CalendarAddress(BaseModel):
    path: str = Field(description="On this server. It needs no token, and takes the plan's filters.")


def calendar_routes(desk: Desk) -> APIRouter:
    router = APIRouter(prefix="/api")

    @router.get("/calendar", tags=[FOR_CUSTOMERS])
    async def calendar_address(caller: Asking) -> CalendarAddress:
        """Where a calendar program can subscribe to the plan as the caller sees it. Keep it secret."""
        user = caller.user or desk.settings.http.token_holders.get(TOKEN_HOLDER)
        return CalendarAddress(path=calendar_path(user) if user else PLAN_AS_CALENDAR)

    return router
