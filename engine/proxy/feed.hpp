// Sends one response to one client at that client's pace, from the store and from fetches, whichever has each byte.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "engine/proxy/context.hpp"
#include "engine/proxy/downstream.hpp"
#include "engine/proxy/flights.hpp"
#include "engine/proxy/heads.hpp"

namespace headway::proxy {

// What a feed borrows from its visit.
struct Recipient {
  Context& context;
  Flights& flights;
  Downstream& downstream;
  Cursor& cursor;
  const std::shared_ptr<const Inquiry>& inquiry;
};

// RFC 9111 §3.3: the head waits until the origin has agreed to send the first chunk that the store lacks. Until then
// the client can still be given another response.
class Feed {
 public:
  enum class State : std::uint8_t {
    under_way,
    over,    // whole, or cut short
    futile,  // nothing has been sent, and the body is not to be had; the cursor is at the fetch that failed, if one did
  };

  // There is no head for a `resume`.
  Feed(const Recipient& to, std::shared_ptr<const Response> response, std::optional<Head> head, ByteRange body);

  State advance();

 private:
  enum class Supply : std::uint8_t { sure, asked_for, none };

  Supply check_supply();
  bool send_next();
  Supply supply_of(std::uint64_t position);
  Supply find_supplier(std::uint64_t position);

  Recipient to_;
  std::shared_ptr<const Response> response_;
  std::optional<Head> head_;
  ByteRange left_;
  bool alone_ = false;  // it has waited for chunks that proved to be for another client alone
};

}  // namespace headway::proxy
