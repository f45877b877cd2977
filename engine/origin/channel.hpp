// The lock-free rings between one worker and the file service.
#pragma once

#include "engine/base/pool.hpp"
#include "engine/base/ring.hpp"
#include "engine/origin/ticket.hpp"

namespace headway::origin {

// Each ring has room for every ticket, so neither is ever full. The tickets live here so that the service may finish
// with them after the worker has gone.
struct Channel {
  Pool<Ticket> tickets{tickets_per_worker};  // only the worker takes and returns them
  Ring<Ticket*> requests{tickets_per_worker};
  Ring<Ticket*> replies{tickets_per_worker};
};

}  // namespace headway::origin
