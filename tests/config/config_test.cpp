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
  expect_refusal(":1: max_connections: 0 is out of range", "max_connections = 0");
  expect_refusal(":1: eal: expected a string", "eal = [4]");
  expect_refusal(":1: metrics: this version does not support", "metrics = '127.0.0.1:9469'");
  expect_refusal(":1: tcp: this key belongs in a port file", "tcp.min_rto = '1s'");
}

TEST_F(ConfigFolder, RefusesWrongSites) {
  expect_refusal(":3: site: root is missing", "", "hosts = ['*']");
  expect_refusal(":5: root: .*/nowhere.: No such file", "", "hosts = ['*']\nroot = 'nowhere'");
  expect_refusal(":5: root: .* not a folder", "", "hosts = ['*']\nroot = 'www/index.html'");
  expect_refusal(":4: origin: this version does not support", "", "origin = 'http://127.0.0.1:8000'");
  expect_refusal(":4: certificate: this version does not support", "", "certificate = 'cert.pem'");
  expect_refusal(":4: key: this version does not support", "", "key = 'key.pem'");
  expect_refusal(":4: memory: this key belongs at the top", "", "memory = '1GiB'");
  expect_refusal(":7: hosts: .* given twice, first at .*:4", "", "hosts = ['a']\nroot = '.'\n[[site]]\nhosts = ['A']");
  for (const std::string host : {"http://a", "a:80", "a.*", "*a", "a..b", "*.*.a", "b\u00FCcher.example"}) {
    expect_refusal(":4: hosts: .* not a host name", "", "hosts = ['" + host + "']");
  }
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
