// What a connection keeps while its request is incomplete or its response unfinished. One worker owns it.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/base/pool.hpp"
#include "engine/http/body_stream.hpp"
#include "engine/http/parser.hpp"
#include "engine/origin/file_client.hpp"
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

struct Exchange : origin::Waiter {
  enum class Phase : std::uint8_t {
    reading_head,
    skipping_body,
    waiting,  // for the file service, with nothing of the response written yet
    sending_body,
  };

  Exchange(tcp::StreamId id, Pool<HeadBuffer::Long>& long_heads) : stream(id), head(long_heads) {}

  [[nodiscard]] bool reading() const { return phase == Phase::reading_head || phase == Phase::skipping_body; }

  tcp::StreamId stream;
  Phase phase = Phase::reading_head;
  Instant arrived;
  HeadScanner scanner;
  std::optional<ChunkedSkipper> skipper;
  std::optional<BodyStream> body;
  HeadBuffer head;
};

}  // namespace headway::http
