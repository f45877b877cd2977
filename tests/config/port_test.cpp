#include <gmock/gmock.h>

#include "engine/config/config.hpp"
#include "tests/config/folder.hpp"

namespace headway::config {
namespace {

using namespace std::chrono_literals;
using testing::AllOf;
using testing::HasSubstr;
using Policy = cc::InitialWindow::Policy;

Port port_from(std::string_view text) {
  const Folder folder;
  folder.write("e0.toml", text);
  return load_port(folder.path() + "/e0.toml");
}

// A valid port file with `lines` from its first line on. They may replace `device` and `addresses`.
std::string port_with(const std::string& lines) {
  std::string keys = "listen = [{port = 80}]\n";
  if (lines.find("listen") != std::string::npos) keys.clear();
  if (!lines.starts_with("device")) keys += "device = 'net_tap0'\n";
  if (!lines.starts_with("addresses")) keys += "addresses = ['198.18.0.1/24', '2001:db8::1/64']\n";
  return lines + "\n" + keys;
}

TEST(PortFile, HasTheDocumentedDefaults) {
  const Port port = port_from(port_with(""));
  EXPECT_EQ(port.name, "e0");
  EXPECT_EQ(port.tcp.mtu, Bytes{1500});
  EXPECT_THAT(port.tcp.listen, testing::ElementsAre(80));
  EXPECT_THAT(to_toml(port), HasSubstr(R"([tcp]
congestion = "reno"
initial_window = "rfc6928"
avoidance = "byte_counting"
pacing = true
ecn = true
initial_rto = "1s"
min_rto = "200ms"
restart_after_idle = true
abc_limit = 1
)"));
}

constexpr std::string_view tuned_port = R"(
device = "3B:00.1,rxq_cqe_comp_en=0"
addresses = ["198.18.0.1/31", "2001:DB8:0::1/64"]
gateways = ["198.18.0.0", "fe80::1"]
mtu = 9000

[[prefix]]  # before [tcp], which it still inherits from
match = "203.0.113.0/24"
initial_window = "RFC3390"

[tcp]
congestion = "CUBIC"
ecn = false
initial_window = 20
avoidance = "per_ack"
pacing = false
initial_rto = "1.5 S"
min_rto = "2500us"
restart_after_idle = false
abc_limit = 2

[[listen]]
port = 8080
tls = false
)";

TEST(PortFile, EveryKeyTakesEffect) {
  const Port port = port_from(tuned_port);
  EXPECT_EQ(port.device, "0000:3b:00.1,rxq_cqe_comp_en=0");
  EXPECT_EQ(to_string(port.addresses.at(1)), "2001:db8::1/64");
  EXPECT_EQ(to_string(port.gateways.at(1)), "fe80::1");
  EXPECT_EQ(port.tcp.mtu, Bytes{9000});
  EXPECT_THAT(port.tcp.listen, testing::ElementsAre(8080));

  tcp::Settings expected{.congestion = tcp::Congestion::cubic,
                         .initial_window = {.policy = Policy::fixed, .segments = 20},
                         .avoidance = cc::Avoidance::per_ack,
                         .pacing = false,
                         .ecn = false,
                         .initial_rto = 1500ms,
                         .min_rto = 2500us,
                         .restart_after_idle = false,
                         .abc_limit = 2};
  EXPECT_EQ(port.tcp.defaults, expected);
  expected.initial_window = {.policy = Policy::rfc3390};
  EXPECT_EQ(port.tcp.prefixes.at(0).settings, expected);
}

TEST(PortFile, PrintsAsAPortFileWithTheSameSettings) {
  const Port first = port_from(tuned_port);
  const Port second = port_from(to_toml(first));
  EXPECT_EQ(second.addresses, first.addresses);
  EXPECT_EQ(second.gateways, first.gateways);
  EXPECT_EQ(second.tcp.defaults, first.tcp.defaults);
  EXPECT_EQ(second.tcp.prefixes.at(0).settings, first.tcp.prefixes.at(0).settings);
  EXPECT_EQ(to_toml(second), to_toml(first));
}

TEST(PortFile, ATrialInheritsFromTcpAndPrefixesDoNotInheritFromIt) {
  const Port port = port_from(port_with(R"(tcp.trial = {share = "2.5 %", initial_window = 20, fallback = false}
tcp.fallback_duration = "0.5min"
prefix = [{match = "::/0"}])"));
  tcp::Settings expected{.fallback_duration = 30s};
  EXPECT_EQ(port.tcp.defaults, expected);
  EXPECT_EQ(port.tcp.prefixes.at(0).settings, expected);
  expected.initial_window = {.policy = Policy::fixed, .segments = 20};
  expected.fallback = false;
  EXPECT_EQ(port.tcp.trial.value_or(tcp::Trial{}).settings, expected);
  EXPECT_THAT(to_toml(port), HasSubstr("\n[tcp.trial]\nshare = \"2.5%\"\n"));
  EXPECT_EQ(to_toml(port_from(to_toml(port))), to_toml(port));
}

TEST(PortFile, AShareIsAPercentageOrAFraction) {
  for (const auto& [text, millionths] :
       {std::pair{"'100%'", 1'000'000U}, std::pair{"'0.0001%'", 1U}, std::pair{"0.07", 70'000U},
        std::pair{"1.0", 1'000'000U}, std::pair{"0", 0U}}) {
    const Port port = port_from(to_toml(port_from(port_with(std::string{"tcp.trial.share = "} + text))));
    EXPECT_EQ(port.tcp.trial.value_or(tcp::Trial{.share = 5}).share, millionths) << text;
  }
}

TEST(PortFile, NamesEachInitialWindowPolicy) {
  for (const auto& [name, policy] : {std::pair{"rfc2414", Policy::rfc2414}, std::pair{"rfc3390", Policy::rfc3390},
                                     std::pair{"rfc5681", Policy::rfc5681}, std::pair{"rfc6928", Policy::rfc6928}}) {
    const Port port = port_from(port_with(std::string{"tcp.initial_window = '"} + name + "'"));
    EXPECT_EQ(port.tcp.defaults.initial_window.policy, policy);
  }
}

TEST(PortFile, AcceptsTheEndsOfEachRange) {
  for (const char* lines :
       {"mtu = 1280", "mtu = 9216", "addresses = ['198.18.0.1/24']\nmtu = 576", "addresses = ['198.18.0.0/32']",
        "tcp.initial_window = 1", "tcp.abc_limit = 1000", "tcp.min_rto = '1ms'", "tcp.initial_rto = '60s'",
        "listen = [{port = 65535}]", "prefix = [{match = '0.0.0.0/0'}, {match = '::/0'}]", "device = 'net_future0'"}) {
    EXPECT_NO_THROW(port_from(port_with(lines))) << lines;
  }
}

struct Fault {
  const char* lines;
  const char* message;
  int line = 1;
};

constexpr auto port_faults = std::to_array<Fault>({
    {"adresses = []", R"(unknown key "adresses"; did you mean "addresses"?)"},
    {"gateway = '198.18.0.2'", R"(did you mean "gateways"?)"},
    {"MTU = 1500", R"(did you mean "mtu"?)"},
    {"colour = 1", R"(use "device", "addresses")"},
    {"min_rto = '1s'", "belongs in the [tcp] table"},
    {"tcp.mtu = 1400", "belongs at the top of the file"},
    {"tcp.intial_window = 4", R"(did you mean "initial_window"?)"},
    {"tcp = 5", "expected a table"},
    {"tcp.initial_window = 'rfc6298'", R"(did you mean "rfc6928"?)"},
    {"tcp.initial_window = '10'", "without quotes"},
    {"tcp.initial_window = 0", "use 1 to 1000"},
    {"tcp.initial_window = 65537", "use 1 to 1000"},
    {"tcp.initial_window = 2.5", "but found 2.5"},
    {"tcp.avoidance = 'per-ack'", R"(did you mean "per_ack"?)"},
    {"tcp.congestion = 'rneo'", R"(did you mean "reno"?)"},
    {"tcp.congestion = 'qubic'", R"("cubic")"},
    {"tcp.abc_limit = -1", "out of range"},
    {"tcp.restart_after_idle = 'no'", "expected true or false"},
    {"tcp.restart_after_idle = True", "lower case"},
    {"tcp.min_rto = 200", R"(such as "200ms")"},
    {"tcp.min_rto = 200ms", "double quotes"},
    {"tcp.pacing = tr\x1b", R"(saw 'tr\u001B')"},
    {"tcp.min_rto = '200'", "needs a unit"},
    {"tcp.min_rto = '1sec'", R"(did you mean "1s"?)"},
    {"tcp.min_rto = '0,5s'", "not a number and a unit"},
    {"tcp.min_rto = '0s'", R"(use "1ms" to "60s")"},
    {"tcp.min_rto = '-1s'", "out of range"},
    {"tcp.initial_rto = '60.001s'", "out of range"},
    {"tcp.initial_rto = '99999999999999999999999s'", "out of range"},
    {"mtu = 575", "use 576 to 9216"},
    {"mtu = 1279", "IPv6"},
    {"device = 'eth0'", "net_af_packet0,iface=eth0"},
    {"device = ''", "expected a string"},
    {"device = 'net_af_pakcet0,iface=e0'", R"(did you mean "net_af_packet0"?)"},
    {"device = 'net_af_xdp0'", "needs a kernel interface"},
    {"device = 'net_af_xdp0, iface=e0'", "no spaces"},
    {"device = '0000:3b:00.8'", "not a PCI address"},
    {"addresses = []", "empty"},
    {"addresses = '198.18.0.1/24'", R"(a list such as ["198.18.0.1/24"])"},
    {"addresses = ['198.18.0.1']", R"(did you mean "198.18.0.1/24"?)"},
    {"addresses = ['198.18.0.1/33']", "from 0 to 32"},
    {"addresses = ['198.18.0.256/24']", "not an IP address"},
    {"addresses = ['198.18.0.0/24']", "network address"},
    {"addresses = ['198.18.0.255/24']", "broadcast address"},
    {"addresses = ['127.0.0.1/8']", "loopback"},
    {"addresses = ['ff02::1/64']", "multicast"},
    {"addresses = ['::/64']", "unspecified"},
    {"addresses = ['198.18.0.1/24',\n'198.18.0.1/16']", "given twice", 2},
    {"gateways = ['198.18.1.1']", "not on the link"},
    {"gateways = ['2001:db8:1::1']", "not on the link"},
    {"gateways = ['198.18.0.1']", "own address"},
    {"gateways = ['198.18.0.2/24']", "not a plain IP address"},
    {"gateways = ['198.18.0.2', '198.18.0.3']", "an IPv4 gateway is given twice"},
    {"addresses = ['198.18.0.1/24']\ngateways = ['fe80::1']", "no address of the same family", 2},
    {"tcp.fallback = 'off'", "true or false"},
    {"tcp.fallback_duration = '0s'", R"(use "1s" to "86400s")"},
    {"tcp.fallback_duration = '10m'", R"(did you mean "10min"?)"},
    {"tcp.fallback_duration = '25h'", "out of range"},
    {"tcp.trial = {initial_window = 20}", R"(share is missing; add a line such as share = "5%")"},
    {"tcp.trial = [{share = 0.5}]", "one table that starts with [tcp.trial]"},
    {"tcp.trial.share = 1", "1 needs a unit"},
    {"tcp.trial.share = '0.5'", "needs a unit"},
    {"tcp.trial.share = '0,5%'", "not a number and a unit"},
    {"tcp.trial.share = '101%'", "out of range"},
    {"tcp.trial.share = 1.1", "1.1 is out of range"},
    {"tcp.trial.share = -0.1", "out of range"},
    {"tcp.trial.share = nan", "out of range"},
    {"tcp.trial = {share = 0.5, min_rto = '0s'}", "out of range"},
    {"tcp.trial = {share = 0.5, trial = {}}", "belongs in the [tcp] table"},
    {"tcp.share = 0.5", "belongs in the [tcp.trial] table"},
    {"tcp.trail.share = 0.5", R"(did you mean "trial"?)"},
    {"trial.share = 0.5", "as [tcp.trial]"},
    {"prefix = [{match = '::/0', trial.share = 0.5}]", "as [tcp.trial]"},
    {"listen = []", "nothing listens"},
    {"listen.port = 80", "[[listen]]"},
    {"listen = [{}]", "port is missing"},
    {"listen = [{port = 0}]", "use 1 to 65535"},
    {"listen = [{port = 80},\n{port = 80}]", "80 is given twice", 2},
    {"listen = [{port = 443, key = 'key.pem'}]", "belongs in a [[site]] table of headway.toml"},
    {"root = 'www'", "root: this key belongs in a [[site]] table of headway.toml"},
    {"access_log = '-'", "access_log: this key belongs in headway.toml"},
    {"idle_timeout = '5s'", "idle_timeout: this key belongs in the [limits] table of headway.toml"},
    {"prefix = [{min_rto = '1s'}]", "match is missing"},
    {"prefix = [{match = '203.0.113.9/24'}]", R"(did you mean "203.0.113.0/24"?)"},
    {"prefix = [{match = '::/0'},\n{match = '0::/0'}]", "given twice", 2},
    {"device = \u201Cnet_tap0\u201D", "curly quotes"},
    {"mtu\u00A0= 1500\u3042", "invisible characters"},
    {"device = 'net_tap0,iface=caf\xE9'", "save the file as UTF-8"},
    {R"(device = "net_tap0\u0000")", "NUL"},
});

TEST(PortFile, RefusesEachFaultWithItsLineAndCause) {
  for (const Fault& fault : port_faults) {
    EXPECT_THAT(refusal_of([&] { port_from(port_with(fault.lines)); }),
                AllOf(HasSubstr("/e0.toml:" + std::to_string(fault.line) + ": "), HasSubstr(fault.message)))
        << fault.lines;
  }
}

}  // namespace
}  // namespace headway::config
