// The proxy service between two pretended workers and a fake origin, in virtual time.
#pragma once

#include <gtest/gtest.h>

#include <chrono>
#include <list>
#include <memory>
#include <string>
#include <vector>

#include "engine/cache/look_up.hpp"
#include "engine/cache/object.hpp"
#include "engine/proxy/service.hpp"
#include "tests/origin/folder.hpp"
#include "tests/proxy/fake_upstream.hpp"

namespace headway::proxy::test {

using namespace std::chrono_literals;
using cache::chunk_size;
using headway::test::mebibyte;
using headway::test::noise;

struct Ask {
  std::string target = "/a";
  Lines fields;
  std::string method = "GET";
  std::size_t allowance = unlimited;  // how much of the body the client reads, until it is raised
  bool secure = false;
  std::string content;
};

// One request, which goes to the service or, like a worker's hit, walks through the store.
class Caller {
 public:
  Caller(Ask ask, Client& client, cache::Reader& store) : ask_(std::move(ask)), client_(client), store_(store) {
    allowance = ask_.allowance;
    for (const auto& [name, value] : ask_.fields) fields_.add(name, value);
  }
  Caller(const Caller&) = delete;
  Caller& operator=(const Caller&) = delete;
  ~Caller() { leave(); }

  void order(Terms terms = {}) {
    terms.secure = ask_.secure;
    terms.has_content = !ask_.content.empty();
    const Order order{terms, ask_.method, "example.com", ask_.target, "1.1", fields_.view()};
    EXPECT_TRUE(terms.purpose == Purpose::refresh ? client_.order_in_background(order) : client_.order(order, relay_));
  }

  // False unless a worker could send all of a stored 200 by itself.
  bool hit(Instant now) {
    cache::KeyBuilder key;
    if (!key.assign(0, {.secure = ask_.secure, .authority = "example.com", .path = ask_.target}, {})) return false;
    const cache::Found found = cache::look_up(store_, key, fields_.view(), true, now);
    if (!cache::is_hit(found.verdict) || !(found.response().has_inline_body() || found.entry->whole())) return false;
    if (found.verdict == cache::Verdict::stale_hit && found.entry->claim_refresh()) {
      order({.purpose = Purpose::refresh, .object = found.entry});
    }
    entry_ = found.entry;
    store_.pin(*entry_).hold();
    status = found.response().status();
    head = std::string{"\r\n"}.append(as_text(found.response().fields()));
    return true;
  }

  void poll() {
    if (entry_ != nullptr && !relay_.on_line()) read_store();
    if (relay_.on_line() && !ask_.content.empty()) {
      ask_.content.erase(0, relay_.upload(ask_.content));
      if (ask_.content.empty()) relay_.end_upload();
    }
    while (relay_.on_line() && relay_.front() != nullptr) {
      const Piece& piece = *relay_.front();
      if (piece.kind == PieceKind::body && body.size() >= allowance) return;
      take(piece);
      relay_.pop();
      if (whole || cut) leave();
    }
  }

  void leave() {
    relay_.hang_up();
    if (entry_ != nullptr) store_.pin(*std::exchange(entry_, nullptr)).release();
  }

  // Empty if the head has no such field.
  std::string operator[](const std::string& name) const {
    const std::size_t line = head.rfind("\r\n" + name + ": ");
    if (line == std::string::npos) return "";
    const std::size_t start = line + name.size() + 4;
    return head.substr(start, head.find('\r', start) - start);
  }

  [[nodiscard]] std::string why() const {
    return (*this)["Cache-Status"].erase(0, std::string_view{"headway; "}.size());
  }
  // Without printing a megabyte if it fails.
  [[nodiscard]] bool got(std::string_view expected) const { return whole && body == expected; }

  std::size_t allowance;
  std::vector<std::uint16_t> interims;
  std::uint16_t status = 0;
  Extent extent = Extent::none;
  std::string head;
  std::string body;
  bool whole = false;
  bool cut = false;

 private:
  void take(const Piece& piece) {
    if (piece.kind == PieceKind::interim) interims.push_back(piece.status);
    if (piece.kind == PieceKind::body) body += as_text(piece.bytes);
    if (piece.kind == PieceKind::head) {
      EXPECT_EQ(std::exchange(status, piece.status), 0);
      head = as_text(piece.bytes);
      extent = piece.extent;
    }
    whole = piece.kind == PieceKind::end;
    cut = piece.kind == PieceKind::failure;
  }

  void read_store() {
    const auto& stored = cache::StoredResponse::in(*entry_);
    if (stored.has_inline_body()) body = as_text(stored.inline_body());
    while (body.size() < std::min(stored.size(), allowance)) {
      const cache::Entry* chunk = store_.find(cache::chunk_key(stored.version(), body.size() / chunk_size));
      if (chunk == nullptr) {
        return order({.purpose = Purpose::resume, .object = entry_, .first = body.size(), .end = stored.size()});
      }
      chunk->count_use();
      body += as_text(chunk->bytes());
    }
    whole = body.size() == stored.size();
    if (whole) leave();
  }

  Ask ask_;
  cache::FieldList fields_;
  Client& client_;
  cache::Reader& store_;
  Relay relay_;
  const cache::Entry* entry_ = nullptr;
};

class Rig {
 public:
  explicit Rig(std::size_t memory = 8 * mebibyte) : arena_(memory) {
    origin.serve = [this](const Asked& asked) { return page(asked); };
    service.add_site({});
  }

  Caller& add(Ask ask) {
    const std::size_t worker = next_worker_++ % clients.size();
    return callers.emplace_back(std::move(ask), clients[worker], store.reader(worker));
  }

  // Sends the request to the service, on each worker in turn.
  Caller& begin(Ask ask = {}) {
    Caller& caller = add(std::move(ask));
    caller.order();
    return caller;
  }

  Caller& get(Ask ask = {}) {
    Caller& caller = begin(std::move(ask));
    settle();
    return caller;
  }

  Caller& get_range(const std::string& range) { return get({.fields = {{"Range", "bytes=" + range}}}); }

  // As a worker would.
  Caller& hit(Ask ask = {}) {
    Caller& caller = add(std::move(ask));
    EXPECT_TRUE(caller.hit(now));
    settle();
    return caller;
  }

  std::vector<Caller*> begin_many(std::size_t count, const Ask& ask = {}) {
    next_worker_ = 0;  // which the service hears first
    std::vector<Caller*> many;
    while (many.size() < count) many.push_back(&begin(ask));
    settle();
    return many;
  }

  void turn() {
    for (Caller& caller : callers) caller.poll();
    for (std::size_t i = 0; i < clients.size(); ++i) {
      clients[i].exchange_news();
      store.reader(i).quiesce();
    }
    now += tick;
    service.step(now, cache::WallTime{std::chrono::floor<std::chrono::seconds>(now.time_since_epoch())});
  }

  // Until no byte has moved for a while.
  void settle() {
    for (std::size_t quiet = 0, before = 0; quiet < 12; ++quiet) {
      turn();
      std::size_t moved = origin.sent + origin.asked.size();
      for (const Caller& caller : callers) moved += caller.body.size();
      if (std::exchange(before, moved) != moved) quiet = 0;
    }
  }

  void pass(Duration time) {
    now += time;
    settle();
  }

  std::uint64_t purge(Purge::Scope scope, const std::string& target = "", SiteId site = {}) {
    auto count = service.purge({.site = site, .scope = scope, .authority = "example.com", .target = target});
    while (count.wait_for(0s) != std::future_status::ready) turn();
    return count.get();
  }

  // Objects that are asked for twice, and fill the store several times over.
  void flood() {
    const auto serve = std::exchange(origin.serve, Page{.body = std::string(chunk_size, 'f')});
    for (std::size_t i = 0; i < 3 * store.capacity() / chunk_size; ++i) {
      const Ask ask{.target = "/flood" + std::to_string(i)};
      for (int use = 0; use < 2; ++use) {
        for (const Caller& caller = begin(ask); !caller.whole;) turn();
        callers.pop_back();
      }
    }
    settle();
    std::erase_if(origin.asked, [](const Asked& asked) { return asked.target.starts_with("/flood"); });
    origin.serve = serve;
  }

  void expect_nothing_left() {
    callers.clear();
    pass(100s);
    purge(Purge::Scope::site);
    for (int i = 0; i < 3; ++i) pass(1s);
    const ProxyStats stats = service.stats();
    EXPECT_EQ(stats.requests + stats.fetches + stats.buffers.used + origin.open(), 0U);
    EXPECT_EQ(store.use().bytes.used, 0U);
    EXPECT_EQ(store.families().size() + store.families().reserved().used, 0U);
    for (const Client& client : clients) EXPECT_FALSE(client.active());
  }

  [[nodiscard]] std::uint64_t count(ProxyEvent event) const { return service.stats().counters[event]; }
  [[nodiscard]] std::size_t fetches() const { return origin.asked.size(); }

 private:
  headway::test::Arena arena_;
  std::unique_ptr<FakeUpstream> upstream_ = std::make_unique<FakeUpstream>();
  std::size_t next_worker_ = 0;

 public:
  Page page{.body = "first", .etag = "\"1\""};
  FakeUpstream& origin = *upstream_;
  cache::Store store{arena_.bytes(), 2, 1};
  ProxyService service{store, std::move(upstream_)};
  std::array<Client, 2> clients{service.client(0), service.client(1)};
  std::list<Caller> callers;
  Instant now{500'000h};
  Duration tick = 1ms;
};

// Every test ends by checking that all it used has been freed.
template <std::size_t Memory>
class Serving : public testing::Test, public Rig {
 protected:
  Serving() : Rig(Memory) {}

  void TearDown() override { expect_nothing_left(); }
};

}  // namespace headway::proxy::test
