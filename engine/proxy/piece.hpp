// One part of a response on its way from the proxy service to a client. The service makes and frees it; in between it
// is one worker's, until that worker's last reference goes.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string>

#include "engine/base/list.hpp"
#include "engine/base/slice.hpp"

namespace headway::proxy {

struct Channel;

// A response is any number of `interim`, one `head`, any number of `body`, and `end`. A `failure` may come in place of
// any of them, and is the last. The answer to a `resume` starts at `body`.
enum class PieceKind : std::uint8_t { interim, head, body, end, failure };

// What a head says of the body that follows it.
enum class Extent : std::uint8_t {
  none,     // there is no body, whatever the fields say
  stated,   // the fields have its Content-Length
  unknown,  // the worker must frame it
};

struct Piece : Pin, ListHook<Channel> {
  explicit Piece(OnRelease on_release) : Pin(on_release) {}

  [[nodiscard]] Slice slice() { return {.bytes = bytes, .pin = this}; }

  PieceKind kind = PieceKind::body;
  Extent extent = Extent::none;  // of a head
  std::uint16_t status = 0;      // of an interim or a head
  // A head's are HTTP/1.1's status line and field lines, each with its CRLF. They have no hop-by-hop field and no empty
  // line. A body's are never empty.
  ByteView bytes;
  // For the worker to write framing in, such as the size of a chunk, which then lives as long as the bytes do.
  std::array<char, 24> scratch{};

  // The rest is the channel's.
  Channel* channel = nullptr;
  Piece* next = nullptr;
  std::string copy;
  std::shared_ptr<const void> keeper;
};

// A queue of pieces, which crosses a ring as two pointers.
class PieceChain {
 public:
  PieceChain() = default;

  [[nodiscard]] bool empty() const { return first_ == nullptr; }
  [[nodiscard]] Piece* front() const { return first_; }

  void push(Piece& piece) {
    piece.next = nullptr;
    append({&piece, &piece});
  }

  void append(PieceChain more) {
    if (more.empty()) return;
    (empty() ? first_ : last_->next) = more.first_;
    last_ = more.last_;
  }

  Piece& pop() {
    Piece& piece = *first_;
    first_ = piece.next;
    return piece;
  }

 private:
  PieceChain(Piece* first, Piece* last) : first_(first), last_(last) {}

  Piece* first_ = nullptr;
  Piece* last_ = nullptr;
};

}  // namespace headway::proxy
