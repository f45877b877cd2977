#include "engine/config/config.hpp"

#include <gmock/gmock.h>

#include "tests/config/folder.hpp"

namespace headway::config {
namespace {

class ConfigFolder : public testing::Test {
 protected:
  ConfigFolder() {
    folder.write("www/index.html", "");
    add_port("e0.toml", "net_af_packet0,iface=e0");
  }

  void add_port(const std::string& file, const std::string& device) const {
    folder.write("ports/" + file, "device = '" + device + "'\naddresses = ['198.18.0.1/24']\n[[listen]]\nport = 80\n");
  }

  // `top` is one line, so `site` starts on the fourth.
  [[nodiscard]] Config load_with(const std::string& top,
                                 const std::string& site = "hosts = ['*']\nroot = 'www'") const {
    folder.write("headway.toml", top + (top.starts_with("cores") ? "\n" : "\ncores = [1]") + "\n[[site]]\n" + site);
    return load(folder.path());
  }

  template <typename... Parts>
  void expect_refusal(const char* message, const Parts&... parts) const {
    EXPECT_THAT(refusal_of([&] { return load_with(parts...); }), testing::ContainsRegex(message));
  }

  Folder folder;
};

TEST_F(ConfigFolder, NeedsOnlyCoresAndASite) {
  const Config config = load_with("");
  EXPECT_EQ(config.dir, folder.path());
  EXPECT_THAT(config.cores, testing::ElementsAre(1));
  EXPECT_EQ(config.memory, 1'073'741'824);
  EXPECT_EQ(config.max_connections, 1'048'576);
  EXPECT_EQ(config.packet_buffers, std::nullopt);
  EXPECT_EQ(config.control, std::nullopt);
  EXPECT_EQ(config.sites.at(0).root, folder.path() + "/www");
}

TEST_F(ConfigFolder, EveryKeyTakesEffect) {
  const Config config = load_with("max_connections = 7\npacket_buffers = 4096\ncontrol = './c.sock'\neal = ['-n', '4']",
                                  "hosts = ['Example.COM.', '*.example.com', '[2001:db8::1]']\nroot = 'www/'");
  EXPECT_EQ(config.max_connections, 7);
  EXPECT_EQ(config.packet_buffers, 4096);
  EXPECT_EQ(config.control, folder.path() + "/c.sock");
  EXPECT_THAT(config.eal, testing::ElementsAre("-n", "4"));
  EXPECT_THAT(config.sites.at(0).hosts, testing::ElementsAre("example.com", "*.example.com", "[2001:db8::1]"));
}

TEST_F(ConfigFolder, EachLimitReachesItsLayerAndIsPrinted) {
  const std::string table = R"([limits]
neighbours = 101
neighbour_requests = 102
echo_rate = 103
half_open = 104
tcp_handshake_timeout = "105s"
challenge_rate = 106
reset_rate = 107
min_mss = 108
min_path_mtu = 609
prefix_connections = 110
reassembly = "111KiB"
reassembly_memory = "112KiB"
scoreboard = 113
scoreboard_records = 114
send_pieces = 115
tls_handshakes = 116
tls_handshake_timeout = "117s"
tls_input_memory = "118MiB"
request_line = "2KiB"
request_head = "3KiB"
request_fields = 121
request_body = "122GiB"
pipeline_depth = 123
request_timeout = "124s"
idle_timeout = "125s"
stall_timeout = "126s"
least_progress = "4KiB"
http2_streams = 228
http2_memory = "129MiB"
)";
  const Config config = load_with("cores = [1]\n" + table);
  EXPECT_THAT(to_toml(config), testing::HasSubstr(table));

  const auto& [net, tcp, tls, http, http2] = config.limits;
  const auto seconds = [](Duration time) { return static_cast<std::uint64_t>(time / std::chrono::seconds{1}); };
  const auto expect = [](const std::vector<std::uint64_t>& read, const std::vector<std::uint64_t>& written) {
    EXPECT_EQ(read, written);
  };
  expect({net.neighbours, net.neighbour_requests, net.echo_rate}, {101, 102, 103});
  expect({tcp.half_open, seconds(tcp.handshake_timeout), tcp.challenge_rate, tcp.reset_rate}, {104, 105, 106, 107});
  expect({tcp.min_mss.count(), tcp.min_path_mtu.count(), tcp.prefix_connections}, {108, 609, 110});
  expect({tcp.reassembly.count(), tcp.receive_pages}, {113'664, 28});
  expect({tcp.scoreboard, tcp.scoreboard_records, tcp.send_pieces}, {113, 114, 115});
  expect({tls.handshakes, seconds(tls.handshake_timeout), tls.input_memory >> 20U}, {116, 117, 118});
  expect({http.request_line, http.head, http.fields, http.body >> 30U}, {2048, 3072, 121, 122});
  expect({http.pipeline_depth, http.least_progress.count()}, {123, 4096});
  expect({seconds(http.request_time), seconds(http.idle_time), seconds(http.stall_time)}, {124, 125, 126});
  expect({http2.request_line, http2.header_list_size, http2.fields}, {2048, 3072, 121});
  expect({seconds(http2.head_time), seconds(http2.idle_time), seconds(http2.stall_time)}, {124, 125, 126});
  expect({http2.streams, http2.memory >> 20U}, {228, 129});
}

TEST_F(ConfigFolder, AWrongLimitIsExplained) {
  expect_refusal(":3: prefix_connections: 0 is out of range", "cores = [1]\n[limits]\nprefix_connections = 0");
  expect_refusal(":3: request_head: .*32KiB", "cores = [1]\n[limits]\nrequest_head = '1MiB'");
  expect_refusal(":3: idle_timeout: ", "cores = [1]\n[limits]\nidle_timeout = 75");
  expect_refusal("did you mean .neighbours", "cores = [1]\n[limits]\nneighbors = 100");
  expect_refusal("max_connections: this key belongs at the top", "cores = [1]\n[limits]\nmax_connections = 100");
  expect_refusal("idle_timeout: this key belongs in the .limits. table", "idle_timeout = '5s'");
  expect_refusal("limits: expected a table", "limits = 5");
}

TEST_F(ConfigFolder, SizesTakeBinaryAndDecimalUnits) {
  EXPECT_EQ(load_with("memory = '1.5gib'").memory, 1'610'612'736);
  EXPECT_EQ(load_with("memory = '64 MB'").memory, 64'000'000);
  EXPECT_EQ(load_with("memory = 2097152").memory, 2'097'152);
  EXPECT_THAT(to_toml(load_with("memory = '2048KiB'")), testing::HasSubstr(R"(memory = "2MiB")"));
}

TEST_F(ConfigFolder, RefusesWrongSettings) {
  expect_refusal(R"(headway.toml:1: unknown key "memroy"; did you mean "memory")", "memroy = '1GiB'");
  expect_refusal(R"(:1: memory: .* did you mean "1GiB")", "memory = '1G'");
  expect_refusal(":1: memory: .* out of range", "memory = 512");
  expect_refusal(":1: cores: core 1 is given twice", "cores = [1, 1]");
  expect_refusal(":1: cores: -1 is out of range", "cores = [-1]");
  expect_refusal(":1: cores: the list is empty", "cores = []");
  expect_refusal(":1: cores: expected a list", "cores = 1");
  expect_refusal(":1: drain_timeout: .* out of range", "drain_timeout = '25h'");
  expect_refusal(":1: max_connections: 0 is out of range", "max_connections = 0");
  expect_refusal(":1: eal: expected a string", "eal = [4]");
  expect_refusal(":1: metrics: .* is not an IP address with a port", "metrics = 'localhost:9469'");
  expect_refusal(":1: tcp: this key belongs in a port file", "tcp.min_rto = '1s'");
}

TEST_F(ConfigFolder, RefusesWrongSites) {
  expect_refusal(":3: site: root is missing", "", "hosts = ['*']");
  expect_refusal(":5: root: .*/nowhere.: No such file", "", "hosts = ['*']\nroot = 'nowhere'");
  expect_refusal(":5: root: .* not a folder", "", "hosts = ['*']\nroot = 'www/index.html'");
  expect_refusal(":4: memory: this key belongs at the top", "", "memory = '1GiB'");
  expect_refusal(":7: hosts: .* given twice, first at .*:4", "", "hosts = ['a']\nroot = '.'\n[[site]]\nhosts = ['A']");
  for (const std::string host : {"http://a", "a:80", "a.*", "*a", "a..b", "*.*.a", "b\u00FCcher.example"}) {
    expect_refusal(":4: hosts: .* not a host name", "", "hosts = ['" + host + "']");
  }
}

constexpr const char* every_site_key = R"(
  hosts = ['*']
  origin = [' HTTPS://Origin.Example/', 'http://[2001:db8::1]:08000', 'http://192.0.2.1:81']
  origin_ca = 'ca.pem'
  connect_timeout = '250ms'
  origin_timeout = '2min'
  default_lifetime = '1h'
  max_lifetime = '7d'
  query_in_key = false
  add_fields = { X-B = ' say "b" ', Link = ['</a>', '</b>'], 'x.c' = 'c' }
)";

TEST_F(ConfigFolder, EverySiteKeyTakesEffectAndReadsBack) {
  using namespace std::chrono_literals;
  using testing::FieldsAre;
  folder.write("ca.pem", "Our own\r\n-----BEGIN CERTIFICATE-----\r\n");
  const std::string printed = to_toml(load_with("", every_site_key));
  const std::size_t start = printed.find("hosts");
  for (const std::string& text : {std::string{every_site_key}, printed.substr(start, printed.find("[ports") - start)}) {
    const Site site = load_with("", text).sites.at(0);
    EXPECT_EQ(site.root, "");
    EXPECT_THAT(site.upstream, FieldsAre(testing::ElementsAre("https://origin.example", "http://[2001:db8::1]:8000",
                                                              "http://192.0.2.1:81"),
                                         folder.path() + "/ca.pem", testing::Ne(0U), 250ms, 120s));
    EXPECT_EQ(site.policy, (cache::Policy{.default_lifetime = 3600s, .max_lifetime = 168h, .query_in_key = false}));
    EXPECT_THAT(site.add_fields, testing::ElementsAre(FieldsAre("X-B", "say \"b\""), FieldsAre("Link", "</a>"),
                                                      FieldsAre("Link", "</b>"), FieldsAre("x.c", "c")));
  }
}

TEST_F(ConfigFolder, AnOriginAloneMakesASite) {
  EXPECT_THAT(to_toml(load_with("", "hosts = ['*']\norigin = 'http://a'")),
              testing::HasSubstr("origin = [\"http://a\"]\nconnect_timeout = \"5s\"\norigin_timeout = \"60s\"\n"
                                 "max_lifetime = \"31536000s\"\nquery_in_key = true\n"));
}

TEST_F(ConfigFolder, RefusesWrongOrigins) {
  const auto refuses = [&](const char* message, std::initializer_list<std::string> values) {
    for (const std::string& value : values) expect_refusal(message, "", "hosts = ['*']\norigin = " + value);
  };
  refuses(":5: origin: .* must start with", {"'127.0.0.1:8000'", "'ftp://a'", "'file:///etc'", "'http:/a'", "'//a'"});
  refuses(R"(:5: origin: an origin takes no user or password; remove "USER@"$)", {"'http://me:secret@a'"});
  refuses(R"(:5: origin: .* has a path.* use "http://a")", {"'http://a/b'", "'http://a?b'", "'http://a/#b'"});
  refuses(":5: origin: .* no valid host", {"'http://'", "'http://:80'", "'http://*.a'", "'http://::1'", "'http://[a]'",
                                           "'http://a b'", "'http://a\\b'"});
  refuses(":5: origin: .* no valid port", {"'http://a:'", "'http://a:0'", "'http://a:65536'", "'http://[::1]:http'"});
  refuses(":5: origin: the list is empty", {"[]"});
  refuses(":5: origin: expected a string", {"8000", "''", "[['http://a']]"});
  refuses(":5: origin: .* given twice", {"['http://a', 'http://A/']"});
  refuses(":5: origin: .* not both", {"'http://a'\nroot = 'www'"});
  refuses(":6: origin_ca: no origin .* has a certificate", {"'http://a'\norigin_ca = 'ca.pem'"});
  refuses(":6: origin_ca: .* No such file", {"'https://a'\norigin_ca = 'ca.pem'"});
  refuses(":6: origin_ca: .* not a file", {"'https://a'\norigin_ca = 'www'"});
  refuses(":6: origin_ca: .* no certificate in PEM", {"'https://a'\norigin_ca = 'www/index.html'"});
  refuses(":6: origin_timeout: .* out of range", {"'http://a'\norigin_timeout = '0s'"});
  refuses(":6: default_lifetime: .* longer than", {"'http://a'\ndefault_lifetime = '2h'\nmax_lifetime = '1h'"});
  std::string many = "[";
  for (int port = 1; port <= 33; ++port) many += "'http://a:" + std::to_string(port) + "',";
  refuses(":5: origin: list at most 32", {many + "]"});
  expect_refusal(":6: query_in_key: only a site with an origin", "", "hosts = ['*']\nroot = '.'\nquery_in_key = true");
}

TEST_F(ConfigFolder, RefusesAddedFieldsThatWouldBreakAResponse) {
  const auto refuses = [&](const char* message, const std::string& value) {
    expect_refusal(message, "", "hosts = ['*']\nroot = 'www'\nadd_fields = " + value);
  };
  refuses(":6: content-LENGTH: this field describes one message", "{content-LENGTH = '1'}");
  refuses(":6: Transfer-Encoding: this field describes one message", "{Transfer-Encoding = 'chunked'}");
  refuses(":6: A: .* control character", R"({A = "b\r\nC: d"})");
  refuses(":6: add_fields: .A:. is not a field name", "{'A:' = 'b'}");
  refuses(":6: add_fields: .. is not a field name", "{'' = 'b'}");
  refuses(":6: a: .* given twice", "{A = 'b', a = 'c'}");
  refuses(":6: A: the value is blank", "{A = ' '}");
  refuses(":6: add_fields: expected a table", "['A: b']");
  refuses(":6: add_fields: these take 4097 bytes", "{A = '" + std::string(4092, 'b') + "'}");
  refuses(":6: max_lifetime: this key belongs to the site", "{max_lifetime = '1h'}");
}

TEST_F(ConfigFolder, ReadsPortsInOrderAndIgnoresWhatEditorsLeave) {
  add_port("a.toml", "net_tap0");
  for (const std::string name : {"e0.toml~", ".#e0.toml", "#e0.toml#", "e0.toml.bak", ".e0.toml.swp", "._e0.toml"}) {
    folder.write("ports/" + name, "not TOML");
  }
  EXPECT_THAT(load_with("").ports,
              testing::ElementsAre(testing::Field(&Port::name, "a"), testing::Field(&Port::name, "e0")));
}

TEST_F(ConfigFolder, RefusesTwoPortsOnOneDevice) {
  add_port("e1.toml", "net_af_packet0,iface=e1");
  expect_refusal("e1.toml:1: device: .net_af_packet0. is given twice, first at .*e0.toml:1", "");
  add_port("e1.toml", "net_af_xdp0,iface=e0");
  expect_refusal("interface .e0. is given twice", "");
  add_port("e0.toml", "0000:3b:00.0");
  add_port("e1.toml", "3B:00.0");
  expect_refusal("0000:3b:00.0. is given twice", "");
}

TEST_F(ConfigFolder, NeedsAPort) {
  std::filesystem::remove(folder.path() + "/ports/e0.toml");
  expect_refusal("ports: no port files", "");
}

TEST_F(ConfigFolder, FindsTheControlSocketAmongWrongSettings) {
  folder.write("headway.toml", "control = '/run/edge.sock'\ncores = 'many'");
  EXPECT_EQ(load_control(folder.path()), "/run/edge.sock");
}

}  // namespace
}  // namespace headway::config
