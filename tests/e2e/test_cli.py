"""The headway command, as an operator and an operator's scripts meet it."""

import json
import shutil
import signal
import socket
import threading
import tomllib

import pytest

from lab import REPOSITORY

SAMPLE = REPOSITORY / "deploy" / "sample"


@pytest.fixture
def config(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "config")


@pytest.fixture
def stand_in(config):
    """Answers one request on the control socket, in the edge's place."""
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(config / "headway.sock"))
        listener.listen()
        listener.settimeout(10)

        def answer():
            with listener.accept()[0] as client:
                client.sendall(json.dumps({"asked": client.recv(100).decode().strip()}).encode())

        thread = threading.Thread(target=answer)
        thread.start()
        yield
        thread.join()


def assert_refused(result, status, *phrases):
    assert (result.returncode, result.stdout) == (status, "")
    assert len(result.stderr.splitlines()) == 1
    for phrase in phrases:
        assert phrase in result.stderr


def test_check_prints_a_folder_as_toml_with_defaults_and_inheritance(headway, config):
    (config / "ports" / "wan 1.2.toml").write_text(
        'device = "3b:00.0"\naddresses = ["198.18.1.1/24"]\n[tcp]\nmin_rto = "1s"\n[[listen]]\nport = 80\n'
        '[[prefix]]\nmatch = "2001:db8::/32"\ninitial_window = 4\n')
    settings = tomllib.loads(headway("check", "config", cwd=config.parent, check=True).stdout)
    assert settings["max_connections"] == 1048576
    assert settings["site"] == [{"hosts": ["*"], "root": str(config / "www")}]
    assert settings["ports"]["wan 1.2"]["prefix"] == [{
        "match": "2001:db8::/32", "congestion": "reno", "initial_window": 4, "avoidance": "byte_counting",
        "pacing": True, "ecn": True, "initial_rto": "1s", "min_rto": "1s", "restart_after_idle": True, "abc_limit": 1,
        "fallback": True, "fallback_duration": "600s"}]


def test_check_of_the_main_file_checks_its_folder(headway, config):
    assert headway("check", "headway.toml", cwd=config, check=True).stdout == headway("check", config).stdout


def test_check_prints_a_port_file_that_reads_back(headway, tmp_path):
    printed = headway("check", SAMPLE / "ports" / "e0.toml", check=True).stdout
    (tmp_path / "again.toml").write_text(printed)
    assert headway("check", tmp_path / "again.toml").stdout == printed


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_check_reads_files_as_windows_saves_them(headway, config, encoding):
    clean = headway("check", config, check=True).stdout
    for file in config.rglob("*.toml"):
        text = "# Z\u00fcrich\n" + file.read_text().replace("rfc", "RFC").replace("MiB", "mib")
        file.write_text(text, encoding=encoding, newline="\r\n")
    assert headway("check", config).stdout == clean


def test_a_wrong_setting_is_refused_with_file_line_and_spelling(headway, config):
    file = config / "ports" / "e0.toml"
    file.write_text('device = "net_tap0"\naddresses = ["198.18.0.1/24"]\n[tcp]\ninitial_windw = 4\n')
    assert_refused(headway("check", config), 1, f"{file}:4:", "initial_windw", 'did you mean "initial_window"?')


def test_check_names_what_is_missing(headway, tmp_path):
    assert_refused(headway("check", tmp_path), 1, "headway.toml", "No such file")
    assert_refused(headway("check", tmp_path / "absent"), 1, "absent", "No such file")


@pytest.mark.parametrize("arguments, phrase", [
    ([], "no command"),
    (["chekc"], 'did you mean "check"?'),
    (["check"], "required"),
    (["ctl", "stat"], 'did you mean "stats"?'),
    (["ctl", "stats", "--jsno"], "--jsno"),
    (["ctl", "purge"], "exactly one of"),
    (["ctl", "purge", ""], "exactly one of"),
    (["ctl", "purge", "http://a/", "--site", "a"], "exactly one of"),
    (["ctl", "purge", "--prefix", "http://a/\nb"], "%20"),
    (["ctl", "stats", "http://a/"], "only purge takes a URL"),
    (["ctl", "drain", "--watch"], "only stats takes --watch"),
    (["ctl", "stats", "--interval", "2"], "--watch"),
    (["ctl", "stats", "--watch", "--interval", "nan"], "from 0.1 to 3600"),
])
def test_a_wrong_command_line_exits_with_2(headway, arguments, phrase):
    assert_refused(headway(*arguments), 2, phrase)


def test_ctl_says_when_no_edge_is_running(headway, config):
    assert_refused(headway("ctl", "--config", config, "stats"), 1, "no edge is running", str(config))


@pytest.mark.parametrize("order", ["--config . --json stats", "stats --json --config .", "--config=. stats --json"])
def test_ctl_takes_options_on_either_side_of_the_verb(headway, config, stand_in, order):
    assert json.loads(headway("ctl", *order.split(), cwd=config, check=True).stdout) == {"asked": "stats"}


def test_ctl_reaches_the_edge_while_its_settings_are_broken(headway, config, stand_in):
    (config / "headway.toml").write_text("cores = [")
    assert headway("ctl", "--config", config, "stats", check=True).stdout.split() == ["asked", "stats"]


def test_serve_refuses_a_wrong_setting(headway, config):
    (config / "headway.toml").write_text("cores = [0, 0]")
    assert_refused(headway("serve", "--config", config), 1, "headway.toml:1:", "given twice")


def test_a_second_instance_on_the_same_folder_is_refused(headway, edge):
    assert_refused(headway("serve", "--config", edge.config), 1, "another instance")
    assert "uptime_seconds" in edge.stats()


def test_the_edge_starts_again_after_being_killed(lab, edge):
    edge.stop(signal.SIGKILL)
    assert "uptime_seconds" in lab.serve(edge.config).stats()


def test_the_control_setting_moves_the_socket(lab, tmp_path):
    edge = lab.start_edge(control=tmp_path / "run" / "edge.sock")
    assert (tmp_path / "run" / "edge.sock").is_socket()
    assert "uptime_seconds" in edge.ctl("stats")


def test_ctl_connections_shows_a_live_window(lab, link, edge):
    with lab.client.connect(link.edge_address[4]) as client:
        client.sendall(b"HEAD / HTTP/1.1\r\nHost: a\r\n\r\n")
        client.recv(1000)
        text = edge.ctl("connections")
        assert "{}:{}".format(*client.getsockname()) in text
    assert "ESTABLISHED" in text and " cwnd:10 " in text
