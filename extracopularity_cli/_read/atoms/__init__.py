"""What is known of the atoms beyond their places: elements, molecules, occupancies, selections."""
