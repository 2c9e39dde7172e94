"""Small requests that ask for large work. The tests send them, and the load benchmark measures them."""

import gzip
import json
import random
import socket
from contextlib import suppress
from urllib.parse import urlsplit

import psutil


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def one_name_rankings(voters=6000, candidates=50_000):
    ids = [str(number) for number in range(candidates)]
    return {"candidates": ids, "ballots": [{"ranking": [id_]} for id_ in ids[:voters]]}


def blank_rankings(voters=3000, candidates=50_000):
    """PrefLib spells out every candidate for a voter who ranks nobody."""
    return one_name_rankings(0, candidates) | {"ballots": [{"ranking": []}] * voters}


def empty_ballots_gzipped(millions=80):
    """Many members in one gzip file are read as one text."""
    head, tail = b'{"candidates":["a"],"ballots":[', b"[]]}"
    return gzip.compress(head) + gzip.compress(b"[]," * 10**6) * millions + gzip.compress(tail)


def points(count=7000):
    """Great circles are the only distances that are held as a matrix."""
    rng = random.Random(0)
    spots = [[rng.randrange(9999) / 1000, rng.randrange(9999) / 1000] for _ in range(count)]
    return {"points": {"voters": spots, "metric": "haversine"}}


def one_quota(candidates=20_000):
    ids = [str(number) for number in range(candidates)]
    return {
        "election": {"candidates": ids, "ballots": [ids[:3], ids[-1:]]},
        "size": 2,
        "quotas": [{"candidates": ids[candidates // 2 :], "min": 2}],
    }


def batch(count=10**6):
    """For an open election of the candidates a, b and c. Every other ballot has a voter id."""
    ballots = [
        {"approves": ["abc"[number % 3]], "voter": f"v{number}"} if number % 2 else ["a", "b"]
        for number in range(count)
    ]
    return json.dumps({"ballots": ballots}).encode()


def unread_get(base_url, path, key):
    """An open connection on which a request was sent. Closing it abandons the request."""
    address = urlsplit(base_url)
    connection = socket.create_connection((address.hostname, address.port))
    lines = [f"GET {path} HTTP/1.1", f"Host: {address.netloc}", f"Authorization: Bearer {key}"]
    connection.sendall("\r\n".join([*lines, "", ""]).encode())
    return connection


def request_processes(server):
    """Those at work now, without the fork server that starts them."""
    forked = []
    for each in server.children():
        with suppress(psutil.Error):
            is_ours = "serve" in each.cmdline() or "fork_server" in " ".join(each.cmdline())
            if is_ours and each.ppid() != server.process.pid:
                forked.append(each)
    return forked
