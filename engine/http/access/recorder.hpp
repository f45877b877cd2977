// A worker's side of the access log. It keeps an entry until the client has acknowledged the response, or the
// connection has gone: only then is it known what was sent, and how TCP fared. That worker owns it.
#pragma once

#include <cstddef>
#include <cstdint>

#include "engine/base/counters.hpp"
#include "engine/base/pages.hpp"
#include "engine/http/access/feed.hpp"
#include "engine/http/response.hpp"
#include "engine/proxy/piece.hpp"

namespace headway::http::access {

// A server tells it of a write first, and then of what that held. `ahead` is for one that counts its writes in batches:
// it is how much it has written, or is just about to, that on_written() has yet to hear of.
class Recorder final : public tcp::AckObserver {
 public:
  Recorder(Feed& feed, std::size_t connections) : feed_(feed), places_(connections) {}

  // Once a loop. Null if the log is off and no entry is left, and then nothing else may be called in this turn.
  Recorder* begin_turn(Instant now, Duration since_1970) {
    on_ = feed_.on.load(std::memory_order_relaxed);
    if (!on_ && account_count_ + away_ == 0) return nullptr;
    now_ = now;
    since_1970_ = since_1970;
    if (away_ > 0) take_back();
    return this;
  }

  // Null if the request is to have no line. Otherwise end() must follow, before on_close().
  [[nodiscard]] Entry* begin(Requester requester, const Asked& asked);
  // For a connection that has one request at a time: the one that has begun and not ended, if any.
  [[nodiscard]] Entry* current(tcp::StreamId stream) const {
    return account_of(stream) != nullptr ? account_of(stream)->current : nullptr;
  }

  void on_written(tcp::StreamId stream, std::size_t size) {
    if (Account* account = account_of(stream)) account->written += static_cast<std::int64_t>(size);
  }
  static void on_head(Entry& entry, const Response& response);
  static void on_head(Entry& entry, const proxy::Piece& head);
  void on_body(Entry& entry, std::size_t size, std::size_t ahead = 0) const;
  // All of the response has been written.
  void finish(Entry& entry, std::size_t ahead = 0);
  // No more of it will be.
  void end(Entry& entry);

  void on_ack(tcp::StreamId stream) override;
  void on_close(tcp::StreamId stream);

  [[nodiscard]] Counters<Event> counters() const;
  [[nodiscard]] PoolUse use() const { return feed_.heap.use(); }

 private:
  // A connection has one only while it has entries.
  struct Account {
    const tcp::Transport& transport;
    std::int64_t written = 0;
    std::size_t entries = 0;
    Entry* current = nullptr;
    List<Entry, Ended> ended;
  };
  struct Place {
    Account* account;
  };

  [[nodiscard]] Account*& account_of(tcp::StreamId stream) const {
    return places_[static_cast<std::size_t>(stream)].account;
  }
  Account* open_account(Requester requester);
  void close_if_empty(tcp::StreamId stream);
  void hand_over(Account& account, const tcp::Figures& figures);
  void take_back();

  Feed& feed_;
  ZeroedArray<Place> places_;
  std::size_t account_count_ = 0;
  std::size_t away_ = 0;  // entries in the rings
  bool on_ = false;
  Instant now_;
  Duration since_1970_{};
  Counters<Event> counters_;
};

}  // namespace headway::http::access
