"""Wrong tokens are slowed, and those who are at work are not."""

from concurrent.futures import ThreadPoolExecutor

from basestation.api import guesses
from tests.support.hosting import HostedRig


def test_guesses_wait_their_turn_or_are_refused_unseen(tmp_path, monkeypatch):
    for name, value in {"FREE_GUESSES": 2, "SECONDS_A_GUESS": 3600}.items():
        monkeypatch.setattr(guesses, name, value)
    with HostedRig(tmp_path) as rig:
        api = rig.host()
        made = [api.call("POST", "/tokens", {"name": "right"})["token"] for _ in range(6)]

        def answer(token):
            return api.get("/whoami", headers={"Authorization": f"Bearer {token}"})

        assert [answer(token).status_code for token in made[:5]] == [200] * 5
        with ThreadPoolExecutor(4) as pool:
            codes = sorted(each.status_code for each in pool.map(answer, map(str, range(8))))
        assert codes == [401] * 3 + [429] * 5
        # Otherwise the refusals would tell a guesser which token is right.
        assert answer(made[5]).headers["Retry-After"] == "5"
        assert answer(made[0]).status_code == rig.health().status_code == 200
