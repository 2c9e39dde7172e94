"""Settings, from `THIELE_*` environment variables. docs/operations.md describes each."""

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from thiele.election.errors import InvalidInput


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="THIELE_", env_ignore_empty=True, frozen=True)

    database_url: str = "sqlite:///thiele.db"
    max_body_mb: float = Field(default=256, gt=0)
    max_time_limit: float = Field(default=3600, gt=0)
    solver_memory_mb: int = Field(default=4096, gt=0)
    verify_seconds: float = Field(default=120, gt=0)
    verify_memory_mb: int = Field(default=4096, gt=0)

    @classmethod
    def from_environment(cls) -> "Settings":
        try:
            return cls()
        except ValidationError as error:
            first = error.errors()[0]
            raise InvalidInput(f"THIELE_{str(first['loc'][0]).upper()}: {first['msg']}") from None
