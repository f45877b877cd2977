#include "engine/tcp/settings.hpp"

namespace headway::tcp {

const Settings& PortSettings::settings_for(const wire::IpAddress& client) const {
  const PrefixSettings* best = nullptr;
  for (const PrefixSettings& prefix : prefixes) {
    if ((best == nullptr || prefix.match.length > best->match.length) && prefix.match.contains(client)) best = &prefix;
  }
  return best != nullptr ? best->settings : defaults;
}

const Settings& PortSettings::settings_for(const wire::IpAddress& client, std::uint32_t lot) const {
  const Settings& usual = settings_for(client);
  return trial && &usual == &defaults && lot % Trial::whole < trial->share ? trial->settings : usual;
}

}  // namespace headway::tcp
