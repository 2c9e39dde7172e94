"""Settings, from `THIELE_*` environment variables. docs/operations.md describes each."""

import ipaddress
import re
from email.utils import parseaddr
from typing import Annotated, Literal
from urllib.parse import unquote, urlsplit

from pydantic import Field, SecretStr, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from thiele.base.addresses import in_ascii
from thiele.base.errors import InvalidInput


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="THIELE_", env_ignore_empty=True, frozen=True)

    database_url: str = Field(default="sqlite:///thiele.db", repr=False)
    api_key: SecretStr | None = None
    public_url: str | None = None
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()
    trusted_proxies: Annotated[tuple[str, ...], NoDecode] = ()
    webhook_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    webhook_secret: SecretStr | None = Field(default=None, validate_default=True)
    smtp_url: SecretStr | None = None
    mail_from: str | None = Field(default=None, validate_default=True)
    max_mails_per_day: int = Field(default=2000, gt=0)
    max_body_mb: float = Field(default=256, gt=0)
    stall_seconds: float = Field(default=30, ge=1)
    max_time_limit: float = Field(default=3600, gt=0)
    max_queued_runs: int = Field(default=2000, gt=0)
    max_slots_per_owner: int | None = Field(default=None, gt=0)
    solver_memory_mb: int = Field(default=4096, gt=0)
    request_processes: int = Field(default=4, ge=2)
    request_seconds: float = Field(default=300, gt=0)
    request_memory_mb: int = Field(default=8192, gt=0)
    verify_seconds: float = Field(default=120, gt=0)
    verify_memory_mb: int = Field(default=4096, gt=0)
    tile_url: str | None = Field(default=None, pattern=r"^https?://([\w.:-]|\{s\})+/\S*\{z\}\S*$")
    tile_credit: str = ""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("cors_origins", "trusted_proxies", "webhook_hosts", mode="before")
    @classmethod
    def _split(cls, given: object) -> object:
        return (
            [each.rstrip("/") for each in given.replace(",", " ").split()]
            if isinstance(given, str)
            else given
        )

    @field_validator("public_url")
    @classmethod
    def _check_public_url(cls, url: str | None) -> str | None:
        # The pages refer to one another from the root, so the service cannot live under a path.
        if url and not re.fullmatch(r"https?://([\w.-]+|\[[\da-fA-F:]+\])(:\d{1,5})?/?", url):
            raise ValueError("it must be an address with no path, such as https://vote.example.org")
        return url and url.rstrip("/")

    @field_validator("trusted_proxies")
    @classmethod
    def _check_proxies(cls, proxies: tuple[str, ...]) -> tuple[str, ...]:
        # uvicorn would take a host name or a mistyped network, and never match it.
        if proxies != ("*",):
            for each in proxies:
                ipaddress.ip_network(each)
        return proxies

    @field_validator("webhook_secret")
    @classmethod
    def _check_secret(cls, secret: SecretStr | None, known: ValidationInfo) -> SecretStr | None:
        if secret is None and known.data.get("webhook_hosts"):
            raise ValueError("it must be set along with THIELE_WEBHOOK_HOSTS")
        if secret and not _is_webhook_secret(secret.get_secret_value()):
            raise ValueError("it must be whsec_ and then at least 16 random bytes in base64")
        return secret

    @field_validator("smtp_url")
    @classmethod
    def _check_smtp_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None:
            try:
                parts = urlsplit(url.get_secret_value())
                is_whole = parts.scheme in ("smtp", "smtps") and parts.hostname and parts.port != 0
            except ValueError:
                # The error from `urlsplit` may quote the password, so it is not passed on.
                is_whole = False
            if not is_whole or parts.path.strip("/") or parts.query or parts.fragment:
                raise ValueError(
                    "it must be as in smtp://name:password@host:587, or smtps://…, with any / ? # "
                    "in the password written as %2F %3F %23"
                )
            if not unquote(f"{parts.username}{parts.password}").isascii():
                raise ValueError("its name and password must be in ASCII")
        return url

    @field_validator("mail_from")
    @classmethod
    def _check_sender(cls, sender: str | None, known: ValidationInfo) -> str | None:
        if sender is None and known.data.get("smtp_url"):
            raise ValueError("it must be set along with THIELE_SMTP_URL")
        if sender is not None and in_ascii(parseaddr(sender)[1]) is None:
            raise ValueError("it must be an address, such as Votes <votes@example.org>")
        return sender

    @classmethod
    def from_environment(cls) -> "Settings":
        try:
            return cls()
        except ValidationError as error:
            first = error.errors()[0]
            raise InvalidInput(f"THIELE_{str(first['loc'][0]).upper()}: {first['msg']}") from None


def _is_webhook_secret(text: str) -> bool:
    found = re.fullmatch(r"(?:whsec_)?([A-Za-z0-9+/]{22,})={0,2}", text)
    # Padding is optional. But a single base64 digit left over is less than a byte, and cannot be decoded.
    return found is not None and len(found[1]) % 4 != 1
