"""Running replicas on peers. It decides nothing: a `Link` observes one peer and carries out `Orders`."""
