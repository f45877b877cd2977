// The HTTP server with a real store, file service and proxy channel, behind a transport that the test plays, in virtual
// time.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "engine/base/ascii.hpp"
#include "engine/http/v1/server.hpp"
#include "engine/proxy/desk.hpp"
#include "tests/origin/folder.hpp"

namespace headway::http {

using namespace std::chrono_literals;
using tcp::StreamId;
using test::kibibyte;
using test::mebibyte;
using test::noise;

// One connection. Like TCP it keeps only references, so bytes that change or are freed too soon reach the client wrong.
struct Peer {
  StreamId id{};
  tcp::Application* server = nullptr;
  tcp::Remote remote;
  std::string unsent;
  std::string received;
  std::deque<Slice> queue;
  std::size_t queued = 0;
  std::size_t writes = 0;
  Instant deadline = never;
  bool reading = true;
  bool sends_fin = false;
  bool input_stopped = false;
  bool awaits_writable = false;
  bool closed = false;
  bool aborted = false;
  bool promised_more = false;
  bool gone = false;

  // Takes whole slices until it has `size` bytes, and returns whether there were any.
  bool read(std::size_t size = std::string::npos) {
    const std::size_t before = received.size();
    while (!queue.empty() && received.size() - before < size) {
      received += as_text(queue.front().bytes);
      drop_front();
    }
    return received.size() > before;
  }

  void drop_front() {
    queued -= queue.front().bytes.size();
    if (queue.front().pin != nullptr) queue.front().pin->release();
    queue.pop_front();
  }
};

class FakeTransport final : public tcp::Transport {
 public:
  static constexpr std::size_t queue_limit = 128 * kibibyte;

  bool write(StreamId stream, std::span<const Slice> slices) override {
    Peer& peer = live(stream);
    EXPECT_FALSE(peer.closed);
    if (refuses_writes) return false;
    for (const Slice& slice : slices) {
      EXPECT_FALSE(slice.bytes.empty());
      if (slice.pin != nullptr) slice.pin->hold();
      peer.queue.push_back(slice);
      peer.queued += slice.bytes.size();
    }
    ++peer.writes;
    peer.promised_more = false;
    return true;
  }
  bool write_control(StreamId stream, std::span<const Slice> slices) override {
    const bool promised = live(stream).promised_more;
    const bool taken = write(stream, slices);
    live(stream).promised_more = promised;
    return taken;
  }
  [[nodiscard]] bool writable(StreamId stream) const override { return queued(stream).count() < queue_limit; }
  void await_writable(StreamId stream) override { live(stream).awaits_writable = true; }
  [[nodiscard]] Bytes room(StreamId stream) const override {
    return writable(stream) ? Bytes{queue_limit} - queued(stream) : Bytes{};
  }
  void await_room(StreamId stream) override { await_writable(stream); }
  void promise_more(StreamId stream) override { live(stream).promised_more = true; }
  void end_response(StreamId stream) override { live(stream).promised_more = false; }
  void abandon_response(StreamId stream) override { live(stream).promised_more = false; }
  void resume_input(StreamId stream) override { live(stream).input_stopped = false; }
  void set_deadline(StreamId stream, Instant deadline) override { live(stream).deadline = deadline; }
  [[nodiscard]] Bytes queued(StreamId stream) const override {
    return Bytes{static_cast<std::uint32_t>(peers[static_cast<std::size_t>(stream)].queued)};
  }
  [[nodiscard]] tcp::Remote remote(StreamId stream) const override {
    return peers[static_cast<std::size_t>(stream)].remote;
  }
  void close(StreamId stream) override { live(stream).closed = true; }
  void abort(StreamId stream) override { live(stream).aborted = true; }

  std::deque<Peer> peers;
  bool refuses_writes = false;

 private:
  Peer& live(StreamId stream) {
    Peer& peer = peers[static_cast<std::size_t>(stream)];
    EXPECT_FALSE(peer.gone || peer.aborted);
    return peer;
  }
};

// The proxy service, as far as a worker can tell. The test answers each order by hand.
struct Orders final : proxy::Desk::Handler {
  struct Call {
    proxy::Request request;
    proxy::Downstream* line;  // null once the worker has hung up
    std::string content;
    bool complete = false;  // an origin would take the request for a whole one
  };

  void on_request(proxy::Downstream& line) override {
    open[&line] = &calls.emplace_back(Call{.request = line.request(), .line = &line});
    on_progress(line);
  }
  void on_progress(proxy::Downstream& line) override {
    Call& call = *open.at(&line);
    for (; reading && !line.content().empty(); line.consume(line.content().size())) call.content += line.content();
    call.complete = line.content_ended();
  }
  void on_hang_up(proxy::Downstream& line) override {
    on_progress(line);
    open.extract(&line).mapped()->line = nullptr;
  }

  std::deque<Call> calls;
  std::map<proxy::Downstream*, Call*> open;
  bool reading = true;
};

struct Reply {
  int status = 0;  // zero if there is no whole reply
  std::map<std::string, std::string> fields;
  std::string body;

  std::string operator[](const std::string& name) const { return fields.contains(name) ? fields.at(name) : "(none)"; }
};

// Takes the first reply out of what a client has received.
inline Reply take_reply(Peer& peer, bool to_head = false) {
  const std::string& text = peer.received;
  const std::size_t end = text.find("\r\n\r\n");
  if (end == std::string::npos || !text.starts_with("HTTP/1.1 ")) return {};
  Reply reply{.status = std::stoi(text.substr(9, 3))};
  for (std::size_t start = text.find("\r\n") + 2; start < end; start = text.find("\r\n", start) + 2) {
    const std::string line = text.substr(start, text.find("\r\n", start) - start);
    EXPECT_TRUE(reply.fields.emplace(line.substr(0, line.find(':')), line.substr(line.find(':') + 2)).second) << line;
  }
  const std::size_t length =
      to_head || reply.status == 204 || reply.status == 304 ? 0 : std::stoul(reply["Content-Length"]);
  if (text.size() < end + 4 + length) return {};
  reply.body = text.substr(end + 4, length);
  peer.received.erase(0, end + 4 + length);
  return reply;
}

inline std::string get_request(const std::string& target, const std::string& fields = "") {
  return "GET " + target + " HTTP/1.1\r\nHost: example.com\r\n" + fields + "\r\n";
}

class Edge : public testing::Test {
 protected:
  // 2001-09-09 01:46:40, a Sunday.
  static constexpr std::chrono::sys_seconds start_date{1'000'000'000s};

  Edge() {
    folder_.write("www/a.txt", "0123456789");
    folder_.write("www/b.txt", "bee");
    start(4 * mebibyte);
  }

  void start(std::size_t memory, std::vector<Site> sites = {}, std::size_t open_files = 64) {
    if (sites.empty()) sites = {{.hosts = {"*"}, .root = folder_ / "www"}};
    parts_.reset();
    orders_ = {};
    parts_ = std::make_unique<Parts>(memory, sites, open_files, transport_, bounds_);
  }

  Server& server() { return parts_->server; }
  Responder& responder() { return parts_->responder; }
  cache::Store& store() { return parts_->store; }
  origin::FileService& files() { return parts_->files; }
  proxy::Client& proxy_client() { return parts_->client; }
  [[nodiscard]] Instant now() const { return now_; }
  origin::FileStats file_stats() { return parts_->files.stats(); }
  std::uint64_t count(Event event) { return responder().counters()[event]; }

  std::size_t in_use(std::string_view pool) {
    std::map<std::string_view, std::size_t> used;
    const auto note = [&](std::string_view name, PoolUse use) { used[name] = use.used; };
    server().for_each_pool(note);
    responder().for_each_pool(note);
    return used.at(pool);
  }

  Peer& connect() { return connect_to(server()); }
  Peer& connect_to(tcp::Application& application) {
    Peer& peer = transport_.peers.emplace_back();
    peer.id = StreamId{static_cast<std::uint32_t>(transport_.peers.size() - 1)};
    peer.server = &application;
    application.on_open(peer.id, now_);
    return peer;
  }

  Peer& send(Peer& peer, const std::string& bytes) {
    peer.unsent += bytes;
    settle();
    return peer;
  }
  Peer& send(const std::string& bytes) { return send(connect(), bytes); }

  // A client that has sent its request and reads nothing yet.
  Peer& stalled(const std::string& bytes) {
    Peer& peer = connect();
    peer.reading = false;
    return send(peer, bytes);
  }

  Reply resume(Peer& peer) {
    peer.reading = true;
    settle();
    return take_reply(peer);
  }

  Reply ask(const std::string& request) {
    Peer& peer = send(request);
    Reply reply = take_reply(peer, request.starts_with("HEAD"));
    EXPECT_EQ(peer.received.size(), 0U) << "bytes after the reply to " << request.substr(0, 80);
    hang_up(peer);
    return reply;
  }
  Reply get(const std::string& target, const std::string& fields = "") { return ask(get_request(target, fields)); }

  static void hang_up(Peer& peer) {
    while (!peer.queue.empty()) peer.drop_front();
    if (!std::exchange(peer.gone, true)) peer.server->on_close(peer.id);
  }

  // Turns the loops until nothing has moved for longer than a grace period can last.
  void settle() {
    for (int quiet = 0; quiet < 16; ++quiet) {
      poll();
      for (Peer& peer : transport_.peers) {
        if (!peer.gone && turn(peer)) quiet = 0;
      }
      if (service_runs_ && parts_->files.step(now_)) quiet = 0;
      if (parts_->desk.receive(orders_)) quiet = 0;
      parts_->desk.flush();
    }
  }

  void pass(Duration time) {
    now_ += time;
    settle();
  }

  // Unlike pass(), it gives no connection a turn.
  void skip(Duration time) {
    now_ += time;
    poll();
  }

  void set_modified(const std::string& name, std::time_t seconds) {
    const std::array<timespec, 2> times{timespec{.tv_sec = seconds}, timespec{.tv_sec = seconds}};
    ASSERT_EQ(utimensat(0, (folder_ / name).c_str(), times.data(), 0), 0);
  }

  test::Folder folder_;
  FakeTransport transport_;
  Orders orders_;
  bool service_runs_ = true;
  Limits bounds_;  // for the next start()

 private:
  struct Parts {
    Parts(std::size_t memory, const std::vector<Site>& sites, std::size_t open_files, tcp::Transport& transport,
          const Limits& limits)
        : arena(memory),
          store(arena.bytes(), 1),
          files(store, {.open_files = open_files, .timestamp_tick = 0s}),
          responder(sites, store, 0, files, client, limits),
          server(responder, 4096, transport) {}

    test::Arena arena;
    cache::Store store;
    origin::FileService files;
    proxy::Desk desk{store};
    proxy::Client client = desk.client(0);
    Responder responder;
    Server server;
  };

  void poll() {
    Delivery::poll(responder(), now_, start_date + std::chrono::floor<std::chrono::seconds>(now_ - Instant{1h}));
  }

  bool turn(Peer& peer) {
    if (peer.aborted) {
      hang_up(peer);
    } else if (!peer.input_stopped && !peer.unsent.empty()) {
      const std::vector<std::uint8_t> packet(peer.unsent.begin(), peer.unsent.end());   // gone after the call
      peer.server->preview(std::array{ByteView{packet}, ByteView{packet}.subspan(1)});  // which must change nothing
      peer.unsent.erase(0, peer.server->on_input(peer.id, packet, now_));
      peer.input_stopped = !peer.unsent.empty();
    } else if (peer.unsent.empty() && std::exchange(peer.sends_fin, false)) {
      peer.server->on_input_end(peer.id, now_);
    } else if (transport_.writable(peer.id) && std::exchange(peer.awaits_writable, false)) {
      peer.server->on_writable(peer.id, now_);
    } else if (peer.deadline <= now_) {
      peer.deadline = never;
      peer.server->on_deadline(peer.id, now_);
    } else {
      return peer.reading && peer.read();
    }
    return true;
  }

  Instant now_{1h};
  std::unique_ptr<Parts> parts_;
};

}  // namespace headway::http
