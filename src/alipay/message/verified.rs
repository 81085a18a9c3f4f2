//! The proof that Alipay signed a message, without which there is no [`Observation`].

use std::ops::Deref;

use crate::domain::{Fields, Observation, RequiresProof};

/// The fields of a message whose signature has been checked.
#[derive(Clone, Debug, PartialEq)]
pub struct Verified(pub(in crate::alipay) Fields);

impl RequiresProof for Observation {
    type Proof = Verified;
}

impl Deref for Verified {
    type Target = Fields;

    fn deref(&self) -> &Fields {
        &self.0
    }
}
