// Which settings a reload takes, and how it names them.
#include "engine/config/changes.hpp"

#include "engine/config/config.hpp"
#include "tests/config/folder.hpp"

namespace headway::config {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class Reloading : public testing::Test {
 protected:
  struct Files {
    std::string top;
    std::string sites = site("a.test") + site("b.test");
    std::string port_top;
    std::string port_tables = "[[listen]]\nport = 80\n";
  };

  static std::string site(const std::string& host, const std::string& rest = "") {
    return "[[site]]\nhosts = [\"" + host + "\"]\norigin = \"http://127.0.0.1:8000\"\n" + rest;
  }

  Config read(const Files& files) {
    folder_.write("headway.toml", "cores = [0]\n" + files.top + "\n" + files.sites);
    folder_.write("ports/e0.toml", "device = \"net_null0\"\naddresses = [\"198.18.0.1/24\"]\n" + files.port_top + "\n" +
                                       files.port_tables);
    return load(folder_.path());
  }

  void reload(const Files& files) {
    Succession next = succeed(running_, read(files), {});
    running_ = std::move(next.config);
    applied_ = texts_of(next.changes.applied);
    need_restart_ = texts_of(next.changes.need_restart);
  }

  Folder folder_;
  Config running_ = read({});
  std::vector<std::string> applied_;
  std::vector<std::string> need_restart_;

 private:
  static std::vector<std::string> texts_of(const std::vector<Change>& changes) {
    std::vector<std::string> texts;
    texts.reserve(changes.size());
    for (const Change& change : changes) texts.push_back(to_string(change));
    return texts;
  }
};

TEST_F(Reloading, OrderAndSpellingAreNoChange) {
  reload({.top = "memory = \"1024MiB\"", .sites = site("b.test") + site("A.test")});
  EXPECT_THAT(applied_, IsEmpty());
  EXPECT_THAT(need_restart_, IsEmpty());
}

TEST_F(Reloading, ASiteIsNamedByItsFirstHost) {
  reload({.sites = site("c.test") + site("a.test", "query_in_key = false\nadd_fields = {X-A = \"1\"}\n")});
  EXPECT_THAT(applied_,
              ElementsAre(R"(headway.toml: site["b.test"]: removed)", R"(headway.toml: site["c.test"]: added)",
                          R"(headway.toml: site["a.test"].query_in_key: true -> false)",
                          R"(headway.toml: site["a.test"].add_fields."X-A": "1" added)"));
  EXPECT_THAT(need_restart_, IsEmpty());
}

TEST_F(Reloading, APortTakesItsTablesAndKeepsItsMtu) {
  reload({.port_top = "mtu = 9000",
          .port_tables = "[tcp]\npacing = false\n[[listen]]\nport = 81\n[[prefix]]\nmatch = \"203.0.113.0/24\"\n"});
  EXPECT_THAT(applied_,
              ElementsAre("ports/e0.toml: listen[80]: removed", "ports/e0.toml: tcp.pacing: true -> false",
                          "ports/e0.toml: listen[81]: added", R"(ports/e0.toml: prefix["203.0.113.0/24"]: added)"));
  EXPECT_THAT(need_restart_, ElementsAre("ports/e0.toml: mtu: 1500 -> 9000"));
  EXPECT_EQ(running_.ports[0].tcp.mtu, Bytes{1500});
}

TEST_F(Reloading, ASettingThatNeedsARestartIsNamedUntilItIsTakenBack) {
  for (int i = 0; i < 2; ++i) {
    reload({.top = "memory = \"2GiB\"\npacket_buffers = 4096"});
    EXPECT_THAT(need_restart_,
                ElementsAre(R"(headway.toml: memory: "1GiB" -> "2GiB")", "headway.toml: packet_buffers: 4096 added"));
    EXPECT_THAT(applied_, IsEmpty());
  }
  reload({});
  EXPECT_THAT(need_restart_, IsEmpty());
}

TEST_F(Reloading, DeadlinesApplyAndSizesDoNot) {
  reload({.top = "[limits]\nidle_timeout = \"5s\"\nhalf_open = 100"});
  EXPECT_THAT(applied_, ElementsAre(R"(headway.toml: limits.idle_timeout: "75s" -> "5s")"));
  EXPECT_THAT(need_restart_, ElementsAre("headway.toml: limits.half_open: 8192 -> 100"));
}

TEST_F(Reloading, ANewPortNeedsARestart) {
  folder_.write("ports/e1.toml", "device = \"net_null1\"\naddresses = [\"198.18.1.1/24\"]\n[[listen]]\nport = 80\n");
  reload({});
  EXPECT_THAT(need_restart_, ElementsAre(R"(ports/e1.toml: device: "net_null1" added)"));
  EXPECT_EQ(running_.ports.size(), 1U);
}

}  // namespace
}  // namespace headway::config
