#pragma once

#include <memory>

#include "dplane/wire/octets.hpp"
#include "shared/checkpoint/descriptors.hpp"

namespace hnbgw::dplane {

/// A mapped memory file that a successor can take over. It starts as zeros, and is resident where touched.
class KeptMemory {
public:
    KeptMemory() = default;

    /// A predecessor's, made at least this long. Empty if there is none.
    [[nodiscard]] static Result<KeptMemory> claim(checkpoint::Store& store, const char* name,
                                                  std::size_t size);
    [[nodiscard]] static Result<KeptMemory> create(checkpoint::Store& store, const char* name,
                                                   std::size_t size);

    [[nodiscard]] Octets octets() const { return {mapping_.get(), size_}; }
    /// Copies without mapping, which spares a fault for each page. What cannot be read is zeros.
    void read(std::size_t offset, Octets into) const;

private:
    [[nodiscard]] static Result<KeptMemory> map(checkpoint::KeptDescriptor file, const char* name,
                                                std::size_t size);

    checkpoint::KeptDescriptor file_;
    std::shared_ptr<std::uint8_t> mapping_;
    std::size_t size_ = 0;
};

}  // namespace hnbgw::dplane
