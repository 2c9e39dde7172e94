"""Mail, from the routes to a real SMTP server."""

import secrets
import ssl
import subprocess
from contextlib import closing
from email.header import decode_header, make_header
from functools import partial
from types import SimpleNamespace

import httpx
import pytest
from aiosmtpd.smtp import AuthResult
from sqlalchemy import MetaData

from tests.support.keys import create_keys
from tests.support.mail import SENDER, MailServer
from tests.support.servers import Server, eventually
from tests.support.votes import DUES, answer, draft
from thiele import InvalidInput
from thiele.api.backend import Backend
from thiele.api.handling.links import Address
from thiele.api.voting import drafts, handing_out, inviting
from thiele.base.addresses import in_ascii
from thiele.base.languages import speaking
from thiele.base.settings import Settings
from thiele.jobs import mailing, smtp
from thiele.store import bulk, mails, meetings
from thiele.store.database import Database
from thiele.store.tables import new_id
from thiele.wording.letters import Letter, letter

A_DAYS_MAILS = 12


@pytest.fixture(scope="module")
def post():
    with MailServer() as started:
        yield started


@pytest.fixture(scope="module")
def mailer(post, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mail")
    settings = post.settings | {"max_mails_per_day": A_DAYS_MAILS}
    with Server(f"sqlite:///{folder}/thiele.db", folder, **settings) as server:
        yield server


def new_owner(server):
    [key] = create_keys(server, secrets.token_hex(4))
    return {"Authorization": f"Bearer {key}"}


@pytest.fixture
def organiser(mailer):
    """The client of a new key, whose `seen` has every answer that it got."""
    seen, options = [], {"base_url": mailer.url, "timeout": 90, "trust_env": False}
    hooks = {"response": [lambda response: seen.append(response.read().decode())]}
    with httpx.Client(headers=new_owner(mailer), event_hooks=hooks, **options) as client:
        client.seen = seen
        yield client


def send(api, path, *emails, **options):
    voters = [each if isinstance(each, dict) else {"email": each} for each in emails]
    return api.post(f"{path}/invitations", json={"voters": voters, "send": True}, **options)


def last_mails(api, path):
    """Each voter's last mail, once none is waiting."""
    eventually(lambda: "waiting" not in api.get(path).json()["mails"])
    return [each["mail"] for each in api.get(f"{path}/invitations").json()["items"]]


def test_invitations_reminders_and_the_result_reach_voters_and_nobody_else(mailer, post, organiser):
    ann, bob, typo, cy = (f"{name}@example.org" for name in ("ann", "bob", "cyy", "cy"))
    post.refuse(bob, times=1)
    post.refuse(typo)
    path, voter = draft(organiser, [DUES], contact="chair@example.org"), mailer.client
    assert send(organiser, path, ann, {"label": "Di"}).status_code == 422
    assert organiser.get(path).json()["state"] == "draft"
    once = {"headers": {"Idempotency-Key": "first"}}
    sent, retried = (send(organiser, path, ann, bob, typo, **once).json() for _ in range(2))
    assert (sent["items"], sent["mailed"], retried) == ([], 3, sent)
    organiser.post(f"{path}/invitations", json={"voters": [{"label": "Di"}]}).raise_for_status()
    assert last_mails(organiser, path) == [
        *[{"kind": "invitation", "status": "sent", "error": None}] * 2,
        {"kind": "invitation", "status": "refused", "error": "550 5.1.1 No such user here"},
        None,
    ]
    assert organiser.get(path).json()["mails"] == {"sent": 2, "refused": 1}
    [invitation] = post.to(ann)
    assert (invitation.message["From"], invitation.message["Reply-To"]) == (
        SENDER,
        "chair@example.org",
    )
    assert answer(voter, invitation.token, "yes").status_code == 201

    # Neither of these asks for mail, and still shows no link of a voter who is mailed.
    organiser.post(f"{path}/invitations/replacements", json={"labels": [typo], "email": cy})
    post.wait_for(cy)
    reminded = organiser.post(f"{path}/reminders").json()
    assert ([each["label"] for each in reminded["items"]], reminded["mailed"]) == (["Di"], 2)
    last_mails(organiser, path)
    assert [answer(voter, each.token, "no").status_code for each in post.to(bob)] == [201, 409]
    assert [answer(voter, each.token, "no").status_code for each in post.to(cy)[::-1]] == [201, 409]
    tokens = [each.token for address in (ann, bob, cy) for each in post.to(address)]

    organiser.post(f"{path}/close")
    shared = organiser.post(f"{path}/share", json={"send": True}).json()
    assert (post.wait_for(ann, 2).link, shared["mailed"]) == (shared["public_url"], 3)
    last_mails(organiser, path)
    # The files hold the queue's tables and the write-ahead log too. Another process reads them,
    # since closing them in this one would release SQLite's locks.
    files = list(mailer.log_path.parent.iterdir())
    assert len(tokens) == 5
    assert subprocess.run(["grep", "-qaF", "\n".join(tokens), *files]).returncode == 1
    assert not any(token in text for token in tokens for text in organiser.seen)
    assert "example.org" not in mailer.log


def test_names_stay_text_in_headers_and_mail_is_in_the_meetings_language(post, organiser):
    names = [
        "Eve\r\nBcc: thief@example.org\r\n\r\nhttp://evil.example/vote/1",
        'Smith, "Jo" <thief@example.org>',
        "=?utf-8?q?Somebody_else?=",
        "Zoë Żółć 山田 太郎 محمد " * 8,
        "group: a@example.org;\u2028\x0b\x85.",
        "x" * 2000,
    ]
    title = "Jahrestreffen für alle\nBcc: thief@example.org"
    path = draft(organiser, [DUES], name=title, language="de", contact="a@example.org\nCc: b")
    addresses = [f"name{number}@bücher.example" for number in range(len(names))]
    send(organiser, path, *({"label": n, "email": a} for n, a in zip(names, addresses)))
    assert {each["status"] for each in last_mails(organiser, path)} == {"sent"}
    with speaking("de"):
        announced = organiser.get(path).json()["announcement"]
        german = letter("invitation", announced, name="", link="", closes_at=None)
    for name, address in zip(names, map(in_ascii, addresses)):
        [mail] = post.to(address)
        header = dict(mail.message.raw_items())["To"]
        assert mail.recipients == [each.addr_spec for each in mail.message["To"].addresses]
        assert str(make_header(decode_header(header))).split() == [*name.split(), f"<{address}>"]
        assert mail.subject.split() == german.subject.split()
        assert not {"Bcc", "Cc", "Reply-To"} & set(mail.message)
        assert "für alle" in mail.text
        assert organiser.get(f"/v1/votes/{mail.token}").status_code == 200
        assert mail.raw.isascii()
        assert max(map(len, mail.raw.splitlines())) < 100


def test_each_key_has_its_own_limit_which_deleting_does_not_reset(mailer, organiser):
    addresses = [f"member{number}@example.org" for number in range(A_DAYS_MAILS + 1)]
    path = draft(organiser, [DUES])
    assert send(organiser, path, *addresses).status_code == 429
    assert organiser.get(path).json()["state"] == "draft"
    assert send(organiser, path, *addresses[2:]).status_code == 201
    assert organiser.post(f"{path}/reminders").status_code == 429
    organiser.delete(path)
    path = draft(organiser, [DUES])
    assert [send(organiser, path, each).status_code for each in addresses[:2]] == [201, 429]
    organiser.headers.update(new_owner(mailer))
    assert send(organiser, draft(organiser, [DUES]), addresses[0]).status_code == 201


def test_an_organiser_cannot_choose_the_host_of_mailed_links(organiser):
    path = draft(organiser, [DUES])
    refusal = send(organiser, path, "jo@example.org", headers={"Host": "mine.example"})
    assert (refusal.status_code, "THIELE_PUBLIC_URL" in refusal.text) == (422, True)


class Outbox:
    """Mails to so many voters, whose jobs the test runs itself and without their delays."""

    def __init__(self, database_url, post, voters):
        self.settings, self.jobs = Settings(**post.settings), []
        self.database = Database(database_url)
        self.database.upgrade()
        backend = Backend(self.settings, self.database)
        self.queue = backend.queue = SimpleNamespace(
            enqueue=lambda session, workflow, *arguments, **options: self.jobs.append(arguments)
        )
        self.meeting = meetings.Meeting(meetings.new_row(new_id(), "north", "draft"), [])
        drafts.fill(backend, self.meeting.row, {"name": "Meeting", "questions": [DUES]})
        given = {"voters": [{"email": f"{n}@example.org"} for n in range(voters)], "send": True}
        with self.database.writing() as session:
            self.meeting.add_to(session)
        address = Address("http://localhost", True)
        handing_out.carry_out(
            backend,
            lambda session, lock: meetings.get(session, "north", self.meeting.id, lock=lock),
            address,
            partial(inviting.invite, backend, address, given),
        )

    def write(self, change):
        with self.database.writing() as session:
            return change(session)

    def emptied(self):
        """Each voter's mail, and how many links there are, once no job is left."""
        with closing(self.database):
            while self.jobs:
                mailing.send_batch(self.settings, self.queue, self.write, *self.jobs.pop())
            tables = MetaData()
            tables.reflect(self.database.engine, only=["links"])
            with self.database.reading() as session:
                latest = mails.latest(session, self.meeting.id)
                links = session.execute(tables.tables["links"].select()).all()
        return [latest[number] for number in sorted(latest)], len(links)


class Quoting(MailServer):
    async def handle_DATA(self, server, session, envelope):
        await super().handle_DATA(server, session, envelope)
        return f"554 We do not like {self.mails[-1].link}"


class Curt(MailServer):
    """Takes one mail on a connection, and hangs up on the first voter's address."""

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address == "0@example.org" or hasattr(session, "has_had_one"):
            return "421 Goodbye"
        session.has_had_one = True
        return await super().handle_RCPT(server, session, envelope, address, options)


def test_a_refusal_that_quotes_the_mail_gives_no_link_away(database_url):
    with Quoting() as post:
        [mail], links = Outbox(database_url, post, 1).emptied()
    assert (mail["status"], links) == ("refused", 0)
    assert mail["error"] == "554 We do not like http://localhost/vote/…"


@pytest.mark.mainly_on("sqlite")
def test_a_server_that_hangs_up_gets_every_mail_that_it_will_take(database_url):
    with Curt() as post:
        [first, *others], _ = Outbox(database_url, post, 15).emptied()
    assert (first["status"], first["error"]) == ("failed", "421 Goodbye")
    assert [each["status"] for each in others] == ["sent"] * len(post.mails) == ["sent"] * 14


@pytest.mark.mainly_on("sqlite")
def test_no_invitation_goes_out_after_closing(database_url, post):
    outbox = Outbox(database_url, post, 1)
    outbox.write(lambda session: meetings.shut(meetings.get(session, "north", outbox.meeting.id)))
    [mail], links = outbox.emptied()
    assert (mail["status"], links) == ("cancelled", 0)


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """Its file, and a server's context with it."""
    folder = tmp_path_factory.mktemp("tls")
    line = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1 -keyout key -out own.pem"
    )
    subprocess.run(line.split(), cwd=folder, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "own.pem", folder / "key")
    return folder / "own.pem", context


@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize(
    ("tls", "is_local", "is_trusted", "has_password", "arrives"),
    [
        ("smtps", False, True, True, True),
        ("smtps", False, False, True, False),
        ("starttls", False, True, True, True),
        ("starttls", False, True, False, True),
        ("starttls", False, False, True, False),
        ("starttls", True, False, True, True),
        (None, False, False, True, False),
        (None, False, False, False, True),
        (None, True, False, True, True),
    ],
)
def test_a_password_leaves_the_machine_only_under_a_trusted_certificate(
    certificate, monkeypatch, tls, is_local, is_trusted, has_password, arrives
):
    (file, context), logins = certificate, []
    monkeypatch.setattr(smtp, "_is_loopback", lambda host: is_local)
    monkeypatch.setenv("SSL_CERT_FILE", str(file if is_trusted else file.with_name("none")))

    def log_in(server, session, envelope, mechanism, given):
        logins.append((given.login, given.password))
        return AuthResult(success=True)

    options = {
        "smtps": {"tls": context},
        "starttls": {"tls_context": context, "require_starttls": True},
    }.get(tls, {})
    with MailServer(authenticator=log_in, auth_require_tls=False, **options) as post:
        url = post.url.replace("//", "//me%40club:p%2Fw@") if has_password else post.url
        settings = Settings(smtp_url=url, mail_from=SENDER)

        def deliver():
            with smtp.connection(settings) as server:
                to = ("Jo", "jo@example.org")
                smtp.send(server, settings, "1", Letter("Hello", "Text"), to=to, reply_to=None)

        if arrives:
            deliver()
        else:
            with pytest.raises(OSError, match=r"CERTIFICATE_VERIFY_FAILED|STARTTLS"):
                deliver()
    assert len(post.mails) == arrives
    assert logins == [(b"me@club", b"p/w")] * (arrives and has_password)


@pytest.mark.parametrize(
    ("url", "sender", "fault"),
    [
        ("http://me:hunter2@mail.example", SENDER, "SMTP_URL"),
        ("smtp://me:hunter2/@mail.example", SENDER, "SMTP_URL"),
        ("smtp://me:25/hunter2@mail.example", SENDER, "SMTP_URL"),
        ("smtp://me:hunter2℀@mail.example", SENDER, "SMTP_URL"),
        ("smtp://me:hunter2%C3%A4@mail.example", SENDER, "SMTP_URL"),
        ("smtp://mail.example", "", "MAIL_FROM"),
        ("smtp://mail.example", "Votes", "MAIL_FROM"),
    ],
)
def test_a_bad_setting_is_named_without_its_password(monkeypatch, url, sender, fault):
    monkeypatch.setenv("THIELE_SMTP_URL", url)
    monkeypatch.setenv("THIELE_MAIL_FROM", sender)
    with pytest.raises(InvalidInput, match=f"THIELE_{fault}") as refusal:
        Settings.from_environment()
    assert "hunter2" not in str(refusal.value)


def test_an_address_that_could_be_read_as_another_is_refused():
    misleading = ("a@x.example, b@x.example", "=?utf-8?q?b?=@x.example", "jo@straße.example")
    assert list(map(in_ascii, misleading)) == [None] * 3
    assert in_ascii("o'neil+votes@bücher.example") == "o'neil+votes@xn--bcher-kva.example"


@pytest.mark.mainly_on("sqlite")
def test_a_large_mailing_is_stored_in_steps_and_queues_its_own_later_batches(
    database_url, post, monkeypatch
):
    for module, name, value in ((bulk, "STEP", 3), (mails, "_BATCH", 2), (mails, "_AT_ONCE", 2)):
        monkeypatch.setattr(module, name, value)
    before, outbox = len(post.mails), Outbox(database_url, post, 9)
    assert len(outbox.jobs) == 2
    sent, links = outbox.emptied()
    assert ([each["status"] for each in sent], links) == (["sent"] * 9, 9)
    assert len(post.mails) == before + 9
