// Hands frames to the transport: bodies by reference, and all else as copies in pinned buffers. One worker owns it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "engine/base/pool.hpp"
#include "engine/base/slice.hpp"
#include "engine/tcp/stream.hpp"

namespace headway::http::v2 {

// It serves one connection at a time, from begin() to end(). All connections fill the same buffer, so that an idle one
// holds none.
class FrameOutput {
 public:
  enum class Fault : std::uint8_t { none, no_buffer, refused };

  FrameOutput(tcp::Transport& transport, std::size_t buffers) : transport_(transport), buffers_(buffers) {}

  void begin(tcp::StreamId connection);
  void add_copy(ByteView bytes);
  void add_body(Slice body);
  // What follows has part of a response in it. add_body() implies this.
  void note_response() { has_response_ = true; }
  // After a fault some bytes are missing, and the connection is of no more use.
  [[nodiscard]] Fault end();

  // Whether the transport could send more at once. Until then, nothing is gained by choosing what goes next.
  [[nodiscard]] bool has_room() const { return written_ < room_ && fault_ == Fault::none; }
  [[nodiscard]] bool has_written() const { return written_ > 0; }
  [[nodiscard]] bool has_response() const { return has_response_; }
  [[nodiscard]] std::size_t written() const { return written_; }
  [[nodiscard]] PoolUse use() const { return buffers_.use(); }

 private:
  struct Buffer : Pin {
    explicit Buffer(Pool<Buffer>& its_pool);

    Pool<Buffer>& pool;
    std::array<std::uint8_t, 1000> bytes;
  };

  void write(Slice body);

  tcp::Transport& transport_;
  Pool<Buffer> buffers_;
  Buffer* buffer_ = nullptr;
  std::size_t start_ = 0;  // in the buffer, of what the transport has yet to be given
  std::size_t end_ = 0;

  tcp::StreamId connection_{};
  std::size_t room_ = 0;
  std::size_t written_ = 0;
  bool has_response_ = false;
  Fault fault_ = Fault::none;
};

}  // namespace headway::http::v2
