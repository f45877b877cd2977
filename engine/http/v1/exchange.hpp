// What a connection keeps while its request is incomplete or its response unfinished. One worker owns it.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/base/list.hpp"
#include "engine/base/pool.hpp"
#include "engine/http/delivery.hpp"
#include "engine/http/v1/chunked.hpp"
#include "engine/http/v1/parser.hpp"
#include "engine/http/v1/writer.hpp"
#include "engine/tcp/stream.hpp"

namespace headway::http {

// A copy of a request's head. Most fit in the object itself, so clients that trickle long heads can exhaust only the
// pool for long heads.
class HeadBuffer {
 public:
  using Long = std::array<char, max_head>;

  explicit HeadBuffer(Pool<Long>& pool) : pool_(pool) {}
  HeadBuffer(const HeadBuffer&) = delete;
  HeadBuffer& operator=(const HeadBuffer&) = delete;
  ~HeadBuffer() { clear(); }

  [[nodiscard]] std::string_view text() const { return {long_ != nullptr ? long_->data() : short_.data(), size_}; }

  // Leaves out whatever lies beyond max_head. False if there is no room.
  [[nodiscard]] bool append(std::string_view more) {
    more = more.substr(0, max_head - size_);
    if (long_ == nullptr && size_ + more.size() > short_.size()) {
      long_ = pool_.create();
      if (long_ == nullptr) return false;
      std::copy_n(short_.data(), size_, long_->data());
    }
    std::ranges::copy(more, (long_ != nullptr ? long_->data() : short_.data()) + size_);
    size_ += more.size();
    return true;
  }

  [[nodiscard]] bool is_long() const { return long_ != nullptr; }
  // Whether it has a long buffer while over half of them are taken.
  [[nodiscard]] bool scarce() const { return long_ != nullptr && pool_.over_half_used(); }

  void clear() {
    if (long_ != nullptr) pool_.destroy(long_);
    long_ = nullptr;
    size_ = 0;
  }

 private:
  Pool<Long>& pool_;
  Long* long_ = nullptr;
  std::size_t size_ = 0;
  std::array<char, 1536> short_;
};

class Server;

// It is in a list while it is reading() and its head is long.
struct Exchange final : Delivery::Owner, ListHook<HeadBuffer> {
  enum class Phase : std::uint8_t {
    reading_head,
    skipping_body,
    uploading,  // and answering as well
    answering,
    draining,  // the body is cut short, and a reset is to follow what is queued
  };

  Exchange(Server& its_server, tcp::StreamId id, Pool<HeadBuffer::Long>& long_heads)
      : server(its_server), stream(id), head(long_heads) {}
  Exchange(const Exchange&) = delete;
  Exchange& operator=(const Exchange&) = delete;
  ~Exchange() { unlink(); }

  const Request* request() override;
  void on_ready(Instant now) override;
  bool vouch(Instant now) override;

  [[nodiscard]] bool reading() const { return phase == Phase::reading_head || phase == Phase::skipping_body; }
  // Whether the request is incomplete, with no answer begun.
  [[nodiscard]] bool needs_input() const { return reading() || (phase == Phase::uploading && !delivery->head_given()); }
  // Whether its time runs out at a fixed moment, however the client reads earlier responses.
  [[nodiscard]] bool has_own_deadline() const {
    return reading() || (delivery && delivery->awaited() == Awaited::file);
  }

  Server& server;
  tcp::StreamId stream;
  Phase phase = Phase::reading_head;
  Persistence persistence = Persistence::close;
  Framing framing = Framing::length;
  bool old_client = false;
  bool from_file = false;
  Bytes queued_at_look;
  std::uint64_t content_left = 0;  // to upload, unless it is chunked
  Instant progress_at;             // while draining; or when its head became long
  HeadScanner scanner;
  std::optional<ChunkedReader> chunks;
  std::optional<Delivery> delivery;
  HeadBuffer head;
};

}  // namespace headway::http
