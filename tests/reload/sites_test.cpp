// Requests and responses that are under way when the sites change.
#include "tests/http/hits.hpp"

namespace headway::http {
namespace {

class SitesReload : public Hits {
 protected:
  SitesReload() { folder_.write("new/a.txt", "new"); }

  // Returns the table that it replaces.
  const SiteTable& reload(const std::vector<Site>& sites) {
    std::unique_ptr<SiteTable>& table = old_tables_.emplace_back(std::make_unique<SiteTable>(sites, files()));
    responder().exchange(table);
    settle();
    return *table;
  }
  const SiteTable& serve_folder(const std::string& name) { return reload({{.hosts = {"*"}, .root = folder_ / name}}); }

  void free_old_tables() {
    settle();
    for (const auto& table : old_tables_) ASSERT_TRUE(table->unused());
    old_tables_.clear();
  }

 private:
  std::vector<std::unique_ptr<SiteTable>> old_tables_;
};

TEST_F(SitesReload, TheNextRequestOfAConnectionSeesTheNewSites) {
  serve_folder("www");
  Peer& peer = send(get_request("/a.txt"));
  EXPECT_EQ(take_reply(peer).body, "0123456789");
  EXPECT_TRUE(serve_folder("new").unused());
  EXPECT_EQ(take_reply(send(peer, get_request("/a.txt"))).body, "new");
  reload({{.hosts = {"other"}, .root = folder_ / "new"}});
  EXPECT_EQ(take_reply(send(peer, get_request("/a.txt"))).status, 421);
}

TEST_F(SitesReload, AQueuedResponseKeepsItsSitesFields) {
  start_with(std::array{Field{"X-Edition", "old"}});
  keep({});
  Peer& peer = stalled(get_request("/a"));
  const SiteTable& old = serve_folder("new");
  EXPECT_FALSE(old.unused());
  EXPECT_EQ(resume(peer)["X-Edition"], "old");
  EXPECT_TRUE(old.unused());
}

TEST_F(SitesReload, ARequestThatWaitsForItsFileStaysWithItsRoot) {
  serve_folder("www");
  service_runs_ = false;
  Peer& peer = send(get_request("/a.txt"));
  const SiteTable& old = reload({{.hosts = {"*"}, .proxied = Proxied{site_id}}});
  EXPECT_FALSE(old.unused());
  service_runs_ = true;
  EXPECT_EQ(resume(peer).body, "0123456789");
  EXPECT_TRUE(old.unused() && orders_.calls.empty());
}

TEST_F(SitesReload, AGapIsFilledFromTheSiteThatBeganTheResponse) {
  keep({.body = large_});
  reload({{.hosts = {"*"}, .proxied = Proxied{.id = site_id, .revision = proxy::Revision{1}}}});
  Peer& peer = stalled(get_request("/a"));
  reload({{.hosts = {"*"}, .proxied = Proxied{.id = site_id, .revision = proxy::Revision{2}}}});
  serve_folder("new");
  lose_chunk(4);
  resume(peer);
  EXPECT_EQ(call().request.terms.site, site_id);
  EXPECT_EQ(call().request.terms.revision, proxy::Revision{1});
  give(large_.substr(4 * chunk_size));
  EXPECT_TRUE(take_reply(peer).body == large_);
}

TEST_F(SitesReload, ContentThatWasDroppedIsNotMadeUpOfTheNextRequest) {
  serve_folder("www");
  Peer& peer = send("POST /a HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nx\r\n");
  reload({{.hosts = {"*"}, .proxied = Proxied{site_id}}});
  EXPECT_EQ(take_reply(send(peer, "0\r\n\r\n")).status, 503);
  EXPECT_TRUE(peer.closed && orders_.calls.empty());
}

TEST_F(SitesReload, ARootKeepsItsContentAndNoOtherInheritsIt) {
  serve_folder("www");
  get("/a.txt");
  reload({{.hosts = {"other"}, .root = folder_ / "new"}, {.hosts = {"*"}, .root = folder_ / "www"}});
  free_old_tables();
  EXPECT_EQ(get("/a.txt").body, "0123456789");
  EXPECT_EQ(file_stats().counters[origin::FileEvent::loads], 1U);

  reload({{.hosts = {"*"}, .proxied = Proxied{site_id}}});
  free_old_tables();
  serve_folder("new");
  EXPECT_EQ(get("/a.txt").body, "new");
}

TEST_F(SitesReload, ATicketMayOutlastItsRoot) {
  serve_folder("www");
  service_runs_ = false;
  hang_up(send(get_request("/a.txt")));
  serve_folder("new");
  free_old_tables();
  service_runs_ = true;
  settle();
  EXPECT_EQ(in_use("file_requests"), 0U);
  EXPECT_EQ(file_stats().counters[origin::FileEvent::checks], 0U);
}

}  // namespace
}  // namespace headway::http
