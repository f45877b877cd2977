// The one record that a connection is receiving, from its first byte until it has been dealt with. One worker owns it.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <utility>

#include "engine/tls/buffer_pool.hpp"

namespace headway::tls {

class Inbox {
 public:
  enum class Stage : std::uint8_t {
    header,
    body,
    whole,    // for the handshake, which takes it in its own time
    content,  // for the application, which may have taken all of it
  };

  [[nodiscard]] Stage stage() const { return stage_; }
  [[nodiscard]] bool empty() const { return stage_ == Stage::header && filled_ == 0; }
  [[nodiscard]] bool partial() const { return filled_ > 0 && stage_ <= Stage::body; }
  [[nodiscard]] bool has_buffer() const { return buffer_ != nullptr; }
  [[nodiscard]] ByteView header() const { return header_; }
  [[nodiscard]] std::size_t record_size() const { return cipher::record_size(header_); }
  [[nodiscard]] MutableBytes record() const { return buffer_->first(record_size()); }
  [[nodiscard]] ByteView content() const { return content_; }

  // These two return how much they took, and move to the next stage when they have it all.
  std::size_t add_header(ByteView bytes) {
    const std::size_t taken = fill(header_, bytes);
    if (filled_ == header_.size()) stage_ = Stage::body;
    return taken;
  }
  std::size_t add_body(ByteView bytes) {
    const std::size_t taken = fill(record(), bytes);
    if (filled_ == record_size()) stage_ = Stage::whole;
    return taken;
  }

  // Takes over the reference to a buffer of record_size() bytes.
  void adopt(Buffer& buffer) {
    buffer_ = &buffer;
    std::ranges::copy(header_, record().begin());
  }

  // `content` lies in the buffer.
  void offer(MutableBytes content) {
    stage_ = Stage::content;
    content_ = content;
  }
  void consume(std::size_t count) {
    cipher::wipe(content_.first(count));
    content_ = content_.subspan(count);
  }

  void clear() {
    consume(content_.size());
    if (buffer_ != nullptr) std::exchange(buffer_, nullptr)->release();
    filled_ = 0;
    stage_ = Stage::header;
  }

 private:
  std::size_t fill(MutableBytes target, ByteView bytes) {
    const std::size_t count = std::min(target.size() - filled_, bytes.size());
    std::memcpy(&target[filled_], bytes.data(), count);
    filled_ = static_cast<std::uint16_t>(filled_ + count);
    return count;
  }

  Buffer* buffer_ = nullptr;
  MutableBytes content_;
  std::uint16_t filled_ = 0;
  std::array<std::uint8_t, cipher::header_size> header_{};
  Stage stage_ = Stage::header;
};

}  // namespace headway::tls
