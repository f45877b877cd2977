// What the service asks of an origin, and what it makes of the head that comes back. Pure functions.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "engine/cache/storing.hpp"
#include "engine/origin/forwarding.hpp"
#include "engine/proxy/inquiry.hpp"
#include "engine/proxy/response.hpp"

namespace headway::proxy {

struct Errand {
  enum class Kind : std::uint8_t {
    pass,      // the request as it came, whose response is none of the store's business
    as_asked,  // with the client's own conditions and range, since the response is unlikely to be stored
    fill,      // with the validators of `stored`, if any, in place of those conditions, and a range of whole chunks
    chunks,    // for a part of `stored`
  };

  [[nodiscard]] std::string_view method() const;
  [[nodiscard]] std::string_view target() const;
  [[nodiscard]] cache::FieldList fields(origin::EdgeId edge) const;

  Kind kind = Kind::pass;
  std::shared_ptr<const Inquiry> inquiry;
  std::shared_ptr<const Response> stored;
  ByteRange chunks;
  bool leads = false;  // other requests may wait for it
  std::string vary;    // the fields that its response is expected to vary by
};

struct Reply {
  enum class Kind : std::uint8_t {
    response,  // a new one
    renewal,   // the stored one, with its fields updated
    useless,   // it answers neither our request nor the client's
  };

  [[nodiscard]] bool storable() const { return refusal == cache::Refusal::none; }
  [[nodiscard]] bool suits_others() const { return storable() || refusal == cache::Refusal::too_large; }

  Kind kind = Kind::useless;
  std::uint16_t status = 0;  // as the origin gave it
  std::shared_ptr<Response> response;
  ByteRange span;  // the part of the response's body that follows
  cache::Refusal refusal = cache::Refusal::status;
  std::string vary;
};

// `version` is for the body, if it is a new one.
Reply read_reply(const Errand& errand, const origin::ResponseHead& head, const cache::Timing& timing,
                 std::uint64_t version);

}  // namespace headway::proxy
