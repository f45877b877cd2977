// The time of day, which certificates and tickets are judged by.
#pragma once

#include <chrono>

namespace headway::tls {

using WallTime = std::chrono::sys_seconds;

}  // namespace headway::tls
