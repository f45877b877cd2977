// What a sender could send next, for a layer above that fits its own units to segments and flights.
#pragma once

#include "engine/base/units.hpp"

namespace headway::tcp {

struct Outlook {
  Bytes smss;
  Bytes cwnd;
  // These three count from the next byte to be sent.
  Bytes unsent;
  Bytes congestion_room;
  Bytes receiver_room;
  bool idle = false;  // nothing is queued, and nothing has been sent for an RTO
};

}  // namespace headway::tcp
