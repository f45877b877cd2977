#include "engine/proxy/downstream.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

#include "engine/base/ascii.hpp"
#include "engine/proxy/order_text.hpp"
#include "engine/proxy/wicket.hpp"

namespace headway::proxy {

Downstream::Downstream(Line& line, Wicket& wicket) : line_(line), wicket_(wicket), request_{.terms = line.terms} {
  Unpacker unpacker{line.buffer.data()};
  std::size_t fields = unpacker.size();
  for (std::string* text : {&request_.method, &request_.authority, &request_.target, &request_.version}) {
    *text = unpacker.text();
  }
  for (; fields > 0; --fields) {
    const std::string_view name = unpacker.text();
    request_.fields.add(name, unpacker.text());
  }
  read_ = unpacker.used();
  if (request_.terms.has_content) note_change();  // the text's room is now the content's
}

std::string_view Downstream::content() const {
  const std::span<const char> tail = line_.buffer.subspan(read_ % line_.buffer.size());
  return {tail.data(), std::min(tail.size(), written_ - read_)};
}

void Downstream::consume(std::size_t size) {
  assert(size <= written_ - read_);
  read_ += size;
  note_change();
}

std::size_t Downstream::room() const {
  return window_ - std::min(window_, given_ - taken_);
}

// A worker that empties a full window at one go was waiting for us, and not for its client. The first few windows prove
// nothing, since they only fill the send queue.
void Downstream::on_taken(std::uint64_t taken) {
  if (taken == taken_) return;
  const bool drained = filled_window_ && taken == given_ && taken >= 4 * window_;
  const std::size_t shrunk = window_ - std::min(window_, (taken - taken_) / 8);
  window_ = std::clamp(drained ? 2 * window_ : shrunk, least_window,
                       request_.terms.small_window ? least_window : most_window);
  filled_window_ = false;
  taken_ = taken;
}

void Downstream::send_interim(std::uint16_t status, std::string head) {
  Piece& piece = make_text(PieceKind::interim, std::move(head));
  piece.status = status;
  send(piece);
}

void Downstream::send_head(std::uint16_t status, std::string head, Extent extent) {
  Piece& piece = make_text(PieceKind::head, std::move(head));
  piece.status = status;
  piece.extent = extent;
  send(piece);
}

void Downstream::send_copy(ByteView body) {
  if (!body.empty()) send(make_text(PieceKind::body, std::string{as_text(body)}));
}

void Downstream::send_shared(ByteView body, std::shared_ptr<const void> keeper) {
  if (body.empty()) return;
  Piece& piece = make_piece(PieceKind::body);
  piece.bytes = body;
  piece.keeper = std::move(keeper);
  send(piece);
}

void Downstream::send_end() {
  send(make_piece(PieceKind::end));
}

void Downstream::send_failure() {
  send(make_piece(PieceKind::failure));
}

// It starts with one reference, which is the relay's. Desk frees it when it comes back.
Piece& Downstream::make_piece(PieceKind kind) {
  Piece& piece = *new Piece{[](Pin& pin) {
    auto& self = static_cast<Piece&>(pin);
    self.channel->released.push(self);
  }};
  piece.hold();
  piece.kind = kind;
  piece.channel = &wicket_.channel;
  wicket_.pieces.push_back(piece);
  return piece;
}

Piece& Downstream::make_text(PieceKind kind, std::string text) {
  Piece& piece = make_piece(kind);
  piece.copy = std::move(text);
  piece.bytes = as_octets(piece.copy);
  return piece;
}

void Downstream::send(Piece& piece) {
  given_ += charge_for(piece);
  filled_window_ = filled_window_ || room() == 0;
  unsent_.push(piece);
  note_change();
}

void Downstream::note_change() {
  if (!linked()) wicket_.changed.push_back(*this);
}

}  // namespace headway::proxy
