#include "engine/tcp/connection.hpp"

#include <array>

namespace headway::tcp {

// With its share of the index, and HTTP's, an idle connection stays under 512 bytes.
static_assert(sizeof(Connection) <= 7 * cache_line);

std::string_view name_of(State state) {
  static constexpr auto names = std::to_array<std::string_view>(
      {"ESTABLISHED", "FIN-WAIT-1", "FIN-WAIT-2", "CLOSE-WAIT", "CLOSING", "LAST-ACK", "TIME-WAIT", "CLOSED"});
  return names.at(static_cast<std::size_t>(state));
}

}  // namespace headway::tcp
