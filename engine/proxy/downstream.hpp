// One order as the proxy service sees it: the request to read, and the response to write. Only that thread touches it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "engine/base/list.hpp"
#include "engine/proxy/order.hpp"
#include "engine/proxy/piece.hpp"

namespace headway::proxy {

struct Line;
struct Wicket;

// An Order that owns its text.
struct Request {
  Terms terms;
  std::string method;
  std::string authority;
  std::string target;
  std::string version;
  cache::FieldList fields;
};

// What may wait between the service and a client's send queue. It starts at the least, and doubles while the client
// takes all that it is given.
inline constexpr std::size_t least_window = std::size_t{64} * 1024;
inline constexpr std::size_t most_window = std::size_t{512} * 1024;

class Downstream : public ListHook<Wicket> {
 public:
  Downstream(Line& line, Wicket& wicket);

  [[nodiscard]] const Request& request() const { return request_; }

  // The next bytes of the request's content, which may not be all that has come. Valid until consume().
  [[nodiscard]] std::string_view content() const;
  void consume(std::size_t size);
  // All of the content has come and has been consumed.
  [[nodiscard]] bool content_ended() const { return content_ended_ && read_ == written_; }

  // How much more the client should be given now. Nothing enforces it: a piece may overshoot.
  [[nodiscard]] std::size_t room() const;

  // See Piece for the text of a head, and for the order of these calls.
  void send_interim(std::uint16_t status, std::string head);
  void send_head(std::uint16_t status, std::string head, Extent extent);
  void send_copy(ByteView body);
  // The bytes must stay as they are while `keeper` lives, which may be well after this object has gone.
  void send_shared(ByteView body, std::shared_ptr<const void> keeper);
  void send_end();
  // After a head, the client is left in no doubt that the body is cut short. Before one, it gets a bare 502.
  void send_failure();

 private:
  friend class Desk;

  Piece& make_piece(PieceKind kind);
  Piece& make_text(PieceKind kind, std::string text);
  void send(Piece& piece);
  void on_taken(std::uint64_t taken);
  void note_change();

  Line& line_;
  Wicket& wicket_;
  Request request_;
  std::uint64_t written_ = 0;
  std::uint64_t read_ = 0;
  std::uint64_t given_ = 0;
  std::uint64_t taken_ = 0;
  std::size_t window_ = least_window;
  PieceChain unsent_;
  bool filled_window_ = false;
  bool content_ended_ = false;
  bool hung_up_ = false;
};

}  // namespace headway::proxy
