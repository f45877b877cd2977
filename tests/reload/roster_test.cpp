// Which origins a route leads to, while tables from before and after a reload are both in use.
#include "engine/edge/roster.hpp"

#include <gtest/gtest.h>

#include <map>

#include "tests/origin/folder.hpp"

namespace headway::edge {
namespace {

using Names = std::vector<std::string>;

// It notes where each request would go, and fails it.
class DeadUpstream final : public origin::Upstream {
 public:
  origin::OriginsId add_origins(const origin::UpstreamSettings& settings) override {
    return lists.emplace(origin::OriginsId{added++}, settings.origins).first->first;
  }
  void remove_origins(origin::OriginsId origins) override { lists.erase(origins); }
  std::unique_ptr<origin::Transfer> start(origin::OriginsId origins, const origin::OriginRequest& /*request*/,
                                          origin::TransferListener& listener) override {
    listener_ = &listener;
    asked = lists.at(origins);
    return std::make_unique<Inert>();
  }
  bool step(Instant /*now*/) override {
    if (listener_ != nullptr) std::exchange(listener_, nullptr)->on_failure(origin::Failure::unreachable);
    return false;
  }
  void wait(Duration /*longest*/) override {}

  std::map<origin::OriginsId, Names> lists;
  std::uint32_t added = 0;
  Names asked;

 private:
  struct Inert final : origin::Transfer {
    void pause() override {}
    void resume() override {}
    void offer_content() override {}
  };

  origin::TransferListener* listener_ = nullptr;
};

class Rosters : public testing::Test {
 protected:
  static config::Site site(Names hosts, Names origins) {
    return {.hosts = std::move(hosts), .upstream = {.origins = std::move(origins)}};
  }

  void turn() {
    client_.exchange_news();
    proxy_.step({}, {});
  }

  Names origins_of(const http::SiteTable& table, std::string_view host) {
    const http::Proxied site = table.find(host)->proxied.value_or(http::Proxied{});
    const proxy::Terms terms{.site = site.id, .revision = site.revision};
    proxy::Relay relay;
    EXPECT_TRUE(client_.order({terms, "POST", host, "/", "1.1", {}}, relay));
    turn();
    relay.hang_up();
    turn();
    return std::exchange(upstream_.asked, {});
  }

  // As a worker would. Returns the table that it gives up.
  http::SiteTable& reload(const std::vector<config::Site>& sites) {
    Roster::Tables tables = roster_.replace(sites, 1);
    table_.swap(tables.at(0));
    http::SiteTable& old = *tables.at(0);
    roster_.keep_until_unused(std::move(tables));
    return old;
  }

  void give_back(http::SiteTable& table) {
    table.give_back();
    roster_.tidy();
    turn();
  }

  headway::test::Arena arena_{4 * headway::test::mebibyte};
  cache::Store store_{arena_.bytes(), 1, 1};
  origin::FileService files_{store_, {}};
  std::unique_ptr<DeadUpstream> owned_ = std::make_unique<DeadUpstream>();
  DeadUpstream& upstream_ = *owned_;
  proxy::ProxyService proxy_{store_, std::move(owned_)};
  proxy::Client client_ = proxy_.client(0);
  Roster roster_{{site({"a", "b"}, {"http://one"})}, files_, proxy_};
  std::unique_ptr<http::SiteTable> table_ = std::make_unique<http::SiteTable>(roster_.sites(), files_);
};

TEST_F(Rosters, AnOldRouteKeepsItsOriginsUntilItIsGivenBack) {
  http::SiteTable& old = reload({site({"a"}, {"http://two", "http://one"}), site({"b"}, {"http://three"})});
  EXPECT_EQ(origins_of(old, "b"), Names{"http://one"});
  EXPECT_EQ(origins_of(*table_, "a"), (Names{"http://two", "http://one"}));
  EXPECT_EQ(origins_of(*table_, "b"), Names{"http://three"});
  EXPECT_EQ(upstream_.lists.size(), 3U);
  give_back(old);
  EXPECT_EQ(upstream_.lists.size(), 2U);
  EXPECT_EQ(origins_of(*table_, "a"), (Names{"http://two", "http://one"}));
}

TEST_F(Rosters, AnotherPolicyKeepsTheRecordOfWhichOriginsHaveFailed) {
  config::Site changed = site({"a", "b"}, {"http://one"});
  changed.policy.max_lifetime /= 2;
  give_back(reload({changed}));
  EXPECT_EQ(origins_of(*table_, "a"), Names{"http://one"});
  EXPECT_EQ(upstream_.added, 1U);
  EXPECT_TRUE(roster_.replace({changed}, 1).empty());
}

TEST_F(Rosters, AFailureToMakeTheTablesChangesNothing) {
  const std::vector sites{site({"a", "b"}, {"http://two", "http://one"})};
  EXPECT_THROW(std::ignore = roster_.replace(sites, SIZE_MAX), std::length_error);
  EXPECT_EQ(origins_of(*table_, "a"), Names{"http://one"});
  EXPECT_EQ(upstream_.lists.size(), 1U);
}

}  // namespace
}  // namespace headway::edge
