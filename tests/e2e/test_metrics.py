"""/metrics, /health and /live, and what deploy/monitoring ships, against a real Prometheus and promtool."""

import contextlib
import json
import os
import re
import signal
import ssl
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from lab import EDGE_NAME, REPOSITORY, LabError, program, wait_until
from lab.monitoring import METRICS, METRICS_HOST, METRICS_PORT, MONITORING, Prometheus, ask, samples

STATIC, CACHED = f"static.{EDGE_NAME}", f"cached.{EDGE_NAME}"
DEAD_ORIGIN = "http://127.0.0.1:8001"  # in the lab's namespace, where nothing listens there
PAUSE = 0.3
MAX_CLIENTS = 64


def promtool(*arguments, page=None):
    result = subprocess.run(["promtool", *arguments], input=page, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr


def scrape(lab):
    reply = ask(lab.server, "/metrics")
    assert reply.status == 200
    return samples(reply.text)


def verdicts(lab):
    return [(reply.status, reply.text) for reply in (ask(lab.server, "/health"), ask(lab.server, "/live"))]


def expiry_seen(lab, link):
    with lab.connect_tls(link, name=STATIC) as connection:
        return ssl.cert_time_to_seconds(connection.getpeercert()["notAfter"])


def answer_in_two_parts(request):
    time.sleep(PAUSE)
    request.send_head(fields={"Content-Length": 2, "Cache-Control": "max-age=600"})
    request.send("a")
    time.sleep(2 * PAUSE)
    request.send("b")


class TestScrapedByPrometheus:
    """One edge with every feature on, which has had known traffic between two scrapes."""

    @pytest.fixture(scope="class")
    def scene(self, shared_lab):
        lab, link = shared_lab, shared_lab.link()
        prometheus = Prometheus(lab)
        (lab.www / "page").write_text("x" * 50_000)
        origin = lab.scripted_origin(default=answer_in_two_parts)
        port = link.tls_port(tcp={"trial": {"share": "100%", "initial_window": 4}})
        sites = [{"hosts": [STATIC], "root": lab.www}, origin.site(CACHED, origin=[DEAD_ORIGIN, origin.url])]
        edge = lab.start_edge(port, workers=min(2, len(lab.cores)), metrics=METRICS, site=sites,
                              access_log=lab.folder / "access.log")
        edge.ctl("reload")
        prometheus.wait_for("headway_http_requests_total == 0")

        def fetch(host, path, times, *options, url=link.url):
            lab.curl("--http1.1", "--header", f"Host: {host}", *options, *[url(path)] * times)

        link.lose(to_client=100, match="meta length > 1000 numgen inc mod 100 == 50")
        fetch(STATIC, "/page", 10)
        fetch(STATIC, "/absent", 3, "--header", "Connection: close")
        fetch(STATIC, "/page", 2, url=link.https_url)
        fetch(CACHED, "/slow", 5)
        with pytest.raises(ConnectionRefusedError):
            lab.client.connect(link.edge_address[4], 81)
        edge.process.wait_for(lambda: not edge.connections(), "the clients to leave")
        with lab.client.connect(link.edge_address[4]):
            prometheus.wait_for("headway_tcp_connections_established_total == 7")
            prometheus.wait_for("headway_access_log_lines_total == 20")
            yield SimpleNamespace(lab=lab, link=link, edge=edge, origin=origin, prometheus=prometheus)

    @pytest.mark.parametrize("expression, expected", [
        ('up{job="headway"}', 1),
        ('headway_state{state="serving"}', 1),
        ("sum(headway_state)", 1),
        ('headway_port_link_up{port="e0"}', 1),
        ('headway_packets_dropped_total{reason="tcp_no_listener"}', 1),
        ("sum(headway_worker_connections)", 1),
        ('headway_pool_used_items{pool="connections"}', 1),
        ('headway_pool_capacity_bytes{pool="content_bytes"}', 256 << 20),
        ("headway_tcp_first_flights_total", 6),
        ('headway_trial_connections_total{port="e0", group="trial"}', 7),
        ('headway_trial_connections_total{port="e0", group="control"}', 0),
        ("headway_tls_handshakes_total", 1),
        ("headway_http_requests_total", 20),
        ('headway_http_responses_total{class="2xx"}', 17),
        ('headway_http_responses_total{class="4xx"}', 3),
        ("headway_cache_hits_total", 4),
        ("headway_proxy_fetches_total", 1),
        ("headway_time_to_last_byte_seconds_count", 20),
        ("headway_tcp_rtt_seconds_count", 20),
        ('headway_trial_time_to_last_byte_seconds_count{group="trial"}', 20),
    ])
    def test_a_figure_agrees_with_the_traffic(self, scene, expression, expected):
        assert scene.prometheus.value(expression) == expected

    def test_losses_times_and_packets_agree_with_what_the_client_saw(self, scene):
        value = scene.prometheus.value
        assert value("headway_tcp_retransmissions_total") >= scene.link.lost()["to_client"] > 0
        assert value("headway_tcp_data_sent_bytes_total") > 12 * 50_000
        assert value('headway_time_to_last_byte_seconds_bucket{le="0.1"}') < 20  # the origin paused in the body
        assert 0 < value("headway_tcp_rtt_seconds_sum") < value("headway_time_to_last_byte_seconds_sum")
        [client] = json.loads(scene.lab.client.run("ip", "-json", "-stats", "link", "show", "c0").stdout)
        assert 12 * 50_000 / 1500 < value("headway_packets_sent_total") <= client["stats64"]["rx"]["packets"]
        assert 0 < value("max(headway_worker_busy_seconds_total)") < value("time() - headway_start_time_seconds") < 600

    def test_each_origin_answers_for_itself(self, scene):
        def value(name, origin, more=""):
            return scene.prometheus.value(f'sum(headway_origin_{name}{{origin="{origin}", {more}}})')

        assert value("requests_total", DEAD_ORIGIN) == value("failures_total", DEAD_ORIGIN, 'reason="unreachable"') == 1
        assert value("responses_total", DEAD_ORIGIN) == value("failures_total", scene.origin.url) == 0
        assert value("responses_total", scene.origin.url, 'class="2xx"') == len(scene.origin.requests) == 1
        assert value("time_to_first_byte_seconds_sum", scene.origin.url) >= PAUSE

    def test_the_version_and_the_certificates_expiry(self, scene, headway):
        version = headway("--version").stdout.split()[1]
        assert scene.prometheus.value(f'headway_build_info{{version="{version}"}}') == 1
        file, expiry = scene.lab.edge_certificate().file, expiry_seen(scene.lab, scene.link)
        assert scene.prometheus.value(f'headway_tls_certificate_expiry_timestamp_seconds{{file="{file}"}}') == expiry

    def test_promtool_accepts_the_metrics(self, scene):
        promtool("check", "metrics", page=ask(scene.lab.server, "/metrics").text)

    def test_every_figure_of_ctl_stats_has_a_metric(self, scene):
        lacking = [series for series in scrape(scene.lab) if series.startswith("headway_uncatalogued")]
        assert lacking == [], "give each an entry in engine/metrics/catalogue.cpp"
        assert scene.prometheus.values('headway_pool_used_items{pool=~".*_(bytes|memory)"}') == []

    def test_every_entry_of_the_catalogue_finds_its_figure(self, scene):
        names = re.findall(r'"(headway_\w+)"', (REPOSITORY / "engine/metrics/catalogue.cpp").read_text())
        assert names and set(names) - set(scene.prometheus.api("metadata")) == set()

    def test_every_rule_runs_and_selects_series_that_exist(self, scene):
        [group] = scene.prometheus.api("rules")["groups"]
        assert len(group["rules"]) == (MONITORING / "alerts.yml").read_text().count("- alert:")
        for rule in group["rules"]:
            assert rule["health"] == "ok" and rule["state"] != "firing", rule
            expect_series(scene.prometheus, rule["query"])
        scene.prometheus.wait_for(f'ALERTS{{alertname="HeadwayOriginFailing", origin="{DEAD_ORIGIN}"}}')
        assert scene.prometheus.values('ALERTS{alertname="HeadwayPoolNearlyFull"}') == []

    def test_every_query_of_the_dashboard_has_a_result(self, scene):
        dashboard = json.loads((MONITORING / "dashboard.json").read_text())
        targets = [target for panel in dashboard["panels"] for target in panel.get("targets", [])]
        assert len(targets) > 40
        for target in targets:
            expression = target["expr"].replace("$instance", METRICS).replace("$__rate_interval", "10m")
            expect_series(scene.prometheus, expression)
            found = scene.prometheus.api("query", query=expression.removesuffix(" > 0"))["result"]
            named = set(re.findall(r"{{(\w+)}}", target.get("legendFormat", "")))
            assert found and named <= set(found[0]["metric"]), expression

    def test_the_docs_name_real_metrics_and_every_alert(self, scene):
        page = (REPOSITORY / "docs/monitoring.md").read_text()
        known = {*scene.prometheus.api("label/__name__/values"), *scene.prometheus.api("metadata")}
        assert set(re.findall(r"headway_\w+", page)) - known == {"headway_uncatalogued"}
        alerts = re.findall(r"alert: (\w+)", (MONITORING / "alerts.yml").read_text())
        assert set(re.findall(r"`(Headway\w+)`", page)) == set(alerts)
        for expression in re.findall(r"```promql\n(.*?)```", page, re.DOTALL):
            assert scene.prometheus.values(expression)


def expect_series(prometheus, expression):
    """A misspelt name or label value is no error to Prometheus: the alert just never fires."""
    prometheus.values(expression)
    selectors = re.findall(r"\b(up|headway_\w+)\b({[^}]*})?", expression)
    assert selectors
    for name, matchers in selectors:
        assert prometheus.values(name + matchers), name + matchers
        for label, choices in re.findall(r'(\w+)[=!]~"([\w|]+)"', matchers):
            for choice in choices.split("|"):
                assert prometheus.values(f'{name}{{{label}="{choice}"}}'), (name, choice)


def test_promtool_accepts_the_configuration_and_the_rules_pass_their_cases():
    promtool("check", "config", MONITORING / "prometheus.yml")
    promtool("check", "rules", "--lint-fatal", MONITORING / "alerts.yml")
    promtool("test", "rules", MONITORING / "alerts_test.yml")
    rules, cases = ((MONITORING / name).read_text() for name in ("alerts.yml", "alerts_test.yml"))
    assert set(re.findall(r"alert: (\w+)", rules)) == set(re.findall(r"alertname: (\w+)", cases))


def test_a_drain_fails_health_but_not_liveness_or_scrapes(lab, link):
    edge = lab.start_edge(metrics=METRICS, drain_notice="10min")
    wait_until(lambda: verdicts(lab) == [(200, "serving\n")] * 2, "health")
    edge.ctl("drain")
    wait_until(lambda: verdicts(lab) == [(503, "draining\n"), (200, "draining\n")], "the drain to show")
    link.client.ip(f"link set {link.client_interface} down")
    wanted = {'headway_state{state="draining"}': 1, 'headway_port_link_up{port="e0"}': 0}
    wait_until(lambda: wanted.items() <= scrape(lab).items(), "the state and the link to show")


def test_metrics_follow_a_reload(lab, link):
    def configure(days, origins, **settings):
        certificate = lab.authority.issue("site", f"DNS:{STATIC}", days=days)
        site = kept.site(origin=origins, **certificate.settings())
        return lab.configure(link.tls_port(), site=[site], **{"metrics": METRICS, **settings})

    def starting(page, prefix):
        return {series: value for series, value in page.items() if series.startswith(prefix)}

    kept = lab.scripted_origin()
    edge = lab.serve(configure(5, [DEAD_ORIGIN, kept.url]))
    lab.curl(link.url("/a"))
    assert len(starting(scrape(lab), "headway_origin_requests_total")) == 2

    configure(50, [kept.url], metrics="127.0.0.1:9470")
    assert "needs a restart: headway.toml: metrics" in edge.ctl("reload")
    page = scrape(lab)
    assert list(starting(page, "headway_tls_certificate_expiry").values()) == [expiry_seen(lab, link)]
    assert expiry_seen(lab, link) > time.time() + 49 * 86400
    assert starting(page, "headway_origin_requests") == {f'headway_origin_requests_total{{origin="{kept.url}"}}': 1}
    assert (page["headway_reload_settings_needing_restart"], page["headway_reload_last_failed"]) == (1, 0)

    configure(50, [kept.url], memory="much")
    with pytest.raises(LabError, match="not reloaded"):
        edge.ctl("reload")
    page = scrape(lab)
    assert page['headway_reloads_total{result="failed"}'] == page["headway_reload_last_failed"] == 1


def test_an_origins_failures_are_told_apart(lab, link):
    origin = lab.scripted_origin(default=lambda request: request.respond(status=503))
    origin.routes = {"/cut": lambda request: (request.send_head(fields={"Content-Length": 9}), request.close()),
                     "/malformed": lambda request: request.send("HTTP/1.1 200 OK\r\nno colon\r\n\r\n"),
                     "/timeout": lambda request: request.hang()}
    edge = lab.start_edge(metrics=METRICS, site=[origin.site(origin_timeout="2s")])
    for path in (*origin.routes, "/busy"):
        lab.curl(link.url(path), check=False)

    page = scrape(lab)
    counted = {series.replace(f'origin="{origin.url}",', ""): value for series, value in page.items()
               if value and series.startswith(("headway_origin_failures", "headway_origin_responses"))}
    assert counted == {**{f'headway_origin_failures_total{{reason="{path[1:]}"}}': 1 for path in origin.routes},
                       **{f'headway_origin_responses_total{{class="{name}"}}': 1 for name in ("2xx", "5xx")}}
    assert edge.stats()["origins"][0]["requests"] == len(origin.requests)


def test_other_paths_methods_and_nonsense(lab, link):
    lab.start_edge(metrics=METRICS)
    assert ask(lab.server, "/").status == 404
    assert ask(lab.server, "/metrics?a=b").fields["Content-Type"].startswith("text/plain; version=0.0.4")
    refusal = ask(lab.server, "/health", method="POST")
    assert (refusal.status, refusal.fields["Allow"]) == (405, "GET, HEAD")
    for nonsense in (b"\x16\x03\x01\x00\r\n\r\n", b"GET /" + b"a" * 100_000 + b" HTTP/1.1\r\n\r\n"):
        with lab.server.connect(METRICS_HOST, METRICS_PORT) as client, contextlib.suppress(ConnectionError):
            client.sendall(nonsense)
            assert b" 200 " not in client.makefile("rb").read()
    head = ask(lab.server, "/live", method="HEAD")
    assert (head.status, head.text) == (200, "")


def test_slow_and_silent_clients_hold_up_nothing(lab, link):
    for buffer in ("wmem", "rmem"):  # too small for one page
        lab.server.sysctl(f"net/ipv4/tcp_{buffer}", "4096 4096 4096")
    edge = lab.start_edge(metrics=METRICS)
    with contextlib.ExitStack() as clients:
        def connect():
            return clients.enter_context(lab.server.connect(METRICS_HOST, METRICS_PORT))

        silent = [connect() for _ in range(3 * MAX_CLIENTS)]
        connect().sendall(b"GET /health HTTP/1.1\r\nHo")
        deaf = connect()
        deaf.sendall(b"GET /metrics HTTP/1.1\r\nHost: a\r\n\r\n" * 10)
        assert deaf.recv(12) == b"HTTP/1.1 200"

        assert ask(lab.server, "/health").status == 200
        assert scrape(lab)["headway_metrics_client_evictions_total"] > 2 * MAX_CLIENTS
        assert silent[0].recv(1) == b""
        assert edge.stats()["http"]["requests"] == 0
        edge.stop()


def test_scrapes_under_load_are_whole_and_miss_no_request(lab, link):
    (lab.www / "a").write_text("x" * 1000)
    edge = lab.start_edge(metrics=METRICS)
    pages, sent, batch = [scrape(lab)], 0, 2000
    while sum(page["headway_http_requests_total"] % batch != 0 for page in pages) < 3:  # those taken in mid-batch
        assert sent < 500 * batch
        load = lab.spawn(lab.client, "h2load", "--h1", "--clients", 20, "--requests", batch, link.url("/a"))
        while load.running():
            pages.append(scrape(lab))
        assert f"{batch} succeeded" in load.log()
        sent += batch
    edge.process.wait_for(lambda: not edge.connections(), "the clients to leave")
    pages.append(scrape(lab))

    for series in pages[0]:
        if re.search(r"_(total|bucket|count|sum)\b", series):
            history = [page[series] for page in pages]
            assert history == sorted(history), series
    assert pages[-1]['headway_http_responses_total{class="2xx"}'] == sent
    assert pages[-1]["headway_time_to_last_byte_seconds_count"] == sent


@pytest.mark.two_cores
def test_its_thread_keeps_off_the_workers_core(lab, link):
    edge = lab.start_edge(metrics=METRICS)
    scrape(lab)
    [thread] = [task for task in Path(f"/proc/{edge.process.pid}/task").iterdir()
                if (task / "comm").read_text() == "metrics\n"]
    assert lab.cores[-1] not in os.sched_getaffinity(int(thread.name))


def test_a_port_in_use_is_refused_but_one_that_a_killed_edge_left_is_not(lab, link):
    edge = lab.start_edge(metrics=f"[::]:{METRICS_PORT}")
    assert [ask(lab.server, "/live", host).status for host in ("::1", "127.0.0.1")] == [200, 200]
    for address, cause in ((METRICS, "Address already in use; stop the program"),
                           (f"{link.edge_address[4]}:1234", "Cannot assign requested address; set metrics")):
        config = lab.configure(name="second", metrics=address)
        result = lab.server.run(program("headway"), "serve", "--config", config, check=False)
        assert result.returncode == 1 and f"cannot serve metrics on {address}: {cause}" in result.stderr

    with lab.server.connect("::1", METRICS_PORT) as client:
        client.sendall(b"GET /live HTTP/1.1\r\nHost: a\r\n\r\n")
        assert client.recv(12) == b"HTTP/1.1 200"
        edge.stop(signal.SIGKILL)
        lab.serve(edge.config)
    assert ask(lab.server, "/live", "::1").status == 200


def test_nothing_listens_unless_it_is_asked_for(lab, edge):
    assert lab.server.run("ss", "--listening", "--tcp", "--no-header").stdout == ""


@pytest.mark.parametrize("setting, cause", [
    *[(text, "is not an IP address with a port") for text in (
        "9469", ":9469", "127.0.0.1", "localhost:9469", "::1:9469", "[::1]", "[127.0.0.1]:9469",
        "http://127.0.0.1:9469")],
    *[(f"127.0.0.1:{port}", "has no valid port") for port in ("", "0", "65536", "-1", "http", "9469/metrics")],
    *[(value, 'expected a string such as "127.0.0.1:9469"') for value in ("", 9469, True)],
])
def test_a_bad_setting_is_refused_with_its_line(lab, headway, setting, cause):
    config = lab.configure(metrics=setting)
    result = headway("check", config)
    line = [text.startswith("metrics") for text in (config / "headway.toml").read_text().splitlines()].index(True) + 1
    assert result.returncode == 1 and f"headway.toml:{line}: metrics: " in result.stderr and cause in result.stderr


def test_check_prints_the_address_in_its_usual_form(lab, headway):
    assert 'metrics = "[2001:db8::a]:80"\n' in headway("check", lab.configure(metrics="[2001:DB8:0::A]:80")).stdout
