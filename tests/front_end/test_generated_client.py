import json
import re
import subprocess
from pathlib import Path

from tests.support.data import ROOT
from tests.support.skips import unavailable

HERE = Path(__file__).parent


def test_a_client_from_openapi_typescript_compiles_and_works(server, tmp_path):
    if not (HERE / "node_modules").is_dir():
        unavailable("run `npm ci` in tests/front_end")

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    for name in ("node_modules", "package.json"):
        (tmp_path / name).symlink_to(HERE / name)
    (tmp_path / "openapi.json").write_text(server.client.get("/openapi.json").text)
    [request] = re.findall(r"-d '(\{.*?\})'", (ROOT / "README.md").read_text(), re.DOTALL)
    (tmp_path / "client.ts").write_text(
        (HERE / "client.ts").read_text().replace("README_REQUEST", request)
    )
    run("node_modules/.bin/openapi-typescript", "openapi.json", "--output", "thiele.d.ts")
    run(
        "node_modules/.bin/tsc",
        "--strict",
        "--skipLibCheck",
        "--target",
        "es2022",
        "--module",
        "nodenext",
        "client.ts",
    )
    program = (
        f"import('./client.js').then(async m => console.log('%j', await m.tour('{server.url}')))"
    )
    assert json.loads(run("node", "--eval", program)) == {
        "members": ["ramen", "salad"],
        "voters": 2,
        "problem": "urn:thiele:problem:invalid-input",
        "pointers": ["#/size", "#/quotas/0/candidates"],
        "cast": 201,
    }
