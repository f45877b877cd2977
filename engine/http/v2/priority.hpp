// Tells nghttp2's scheduler what RFC 9218's signals ask for, other than the priority field, which it reads itself. One
// worker owns it.
#pragma once

#include <cstddef>
#include <cstdint>

#include "engine/http/v2/session.hpp"

namespace headway::http::v2 {

class Priorities {
 public:
  explicit Priorities(Session& session) : session_(session), payload_(session.budget), early_(session.budget) {}

  // The client has shown that it knows this scheme.
  void note_signal() { signalled_ = true; }
  void on_request(StreamNumber stream);

  // The payload of a PRIORITY_UPDATE frame, and then its end.
  void add_to_update(ByteView bytes);
  void end_update(std::size_t open_streams);

 private:
  struct Update {
    StreamNumber stream;
    nghttp2_extpri priority;
  };

  void apply(Update update);
  void keep(Update update, std::size_t open_streams);
  void forget_up_to(StreamNumber stream);

  Session& session_;
  Array<std::uint8_t> payload_;
  Array<Update> early_;  // for streams that are not open yet
  bool signalled_ = false;
};

}  // namespace headway::http::v2
