// The settings that connections were opened with, which last as long as they do, whatever is reloaded meanwhile. One
// worker owns them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>

#include "engine/base/list.hpp"
#include "engine/base/pool.hpp"
#include "engine/tcp/settings.hpp"

namespace headway::tcp {

// A group of one [tcp.trial].
struct Cohort {
  std::uint32_t trial = 0;  // which of that port's; 0 for a connection that is in neither group
  bool control = false;

  friend bool operator==(const Cohort&, const Cohort&) = default;
};

class Profiles;

struct Profile : Settings, ListHook<Profiles> {
  Profile(const Settings& settings, Cohort its_cohort) : Settings(settings), cohort(its_cohort) {}

  // In a stack, all the settings that a handshake or a sender points to are a profile's.
  static const Profile& of(const Settings& settings) { return static_cast<const Profile&>(settings); }

  Cohort cohort;
  std::uint32_t users = 0;
};

// Connections whose settings are equal share one profile, so there are seldom more than a few.
class Profiles {
 public:
  // It never runs out for so many users.
  explicit Profiles(std::size_t users) : pool_(users) {}

  // Each of these two must be matched by a release().
  [[nodiscard]] const Settings& take(const Settings& settings, Cohort cohort) {
    Profile* profile = recent_.first();
    while (profile != nullptr && (profile->cohort != cohort || *profile != settings)) profile = recent_.after(*profile);
    if (profile == nullptr) profile = pool_.create(settings, cohort);
    if (profile == nullptr) std::abort();  // there is one for every user
    if (profile != recent_.first()) {
      profile->unlink();
      recent_.push_front(*profile);
    }
    ++profile->users;
    return *profile;
  }
  void share(const Settings& taken) { ++own(taken).users; }

  void release(const Settings& taken) {
    Profile& profile = own(taken);
    if (--profile.users > 0) return;
    profile.unlink();
    pool_.destroy(&profile);
  }

  [[nodiscard]] PoolUse use() const { return pool_.use(); }

 private:
  [[nodiscard]] Profile& own(const Settings& taken) const { return pool_[pool_.index_of(&Profile::of(taken))]; }

  Pool<Profile> pool_;
  List<Profile, Profiles> recent_;  // the one that was taken last comes first
};

}  // namespace headway::tcp
