// Unix stream sockets at paths of any length. Failures throw std::system_error. Any one thread.
#pragma once

#include <string>

#include "engine/base/descriptor.hpp"

namespace headway::control {

// Neither socket blocks. Only the listener's owner and group may connect to it.
Descriptor listen_at(const std::string& path);
Descriptor connect_to(const std::string& path);

}  // namespace headway::control
